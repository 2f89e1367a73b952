// Where each place goes on a plane whose y runs downwards.

import { likely } from "../shared/clock.js";

const planes = new WeakMap();

/**
 * `kind` is "earth", "flat" or "times", and `points` has each place's `[x, y]`. On the earth the plane is the
 * square of Web Mercator, from 0 to 1, which map tiles cover.
 */
export function planeOf(network) {
  if (!planes.has(network)) planes.set(network, arrange(network));
  return planes.get(network);
}

/** A location's point, or null if it has no coordinates. */
function project({ latitude, longitude, x, y }) {
  if (latitude === undefined) return x === undefined ? null : [x, -y];
  const north = (Math.min(Math.max(latitude, -85), 85) * Math.PI) / 180;
  return [longitude / 360 + 0.5, 0.5 - Math.asinh(Math.tan(north)) / (2 * Math.PI)];
}

/** A point's two coordinates, in the order in which people write them. */
export function coordinates(kind, [x, y]) {
  if (kind === "flat") return [x, -y].map((value) => Number(value.toPrecision(5)));
  const latitude = (Math.atan(Math.sinh(2 * Math.PI * (0.5 - y))) * 180) / Math.PI;
  return [latitude, 360 * (x - Math.floor(x)) - 180].map((value) => Number(value.toFixed(5)));
}

function arrange(network) {
  const places = network.locations;
  const located = places.filter(project);
  if (2 * located.length < places.length) {
    const points = fromTimes(network);
    return { kind: "times", points: new Map(places.map(({ id }, index) => [id, points[index]])) };
  }
  const kind = located[0].latitude === undefined ? "flat" : "earth";
  const [home] = project(located[0]);
  // A mission may straddle the date line, so each place takes the turn of the earth that is nearest to the
  // first.
  const locate = (place) => {
    const point = project(place);
    return point && kind === "earth" ? [point[0] - Math.round(point[0] - home), point[1]] : point;
  };
  return { kind, locate, points: new Map(located.map((place) => [place.id, locate(place)])) };
}

/**
 * FastMap (Faloutsos and Lin): each axis joins two far places, and the rest are set along it by their times
 * from those.
 */
function fromTimes(network) {
  const points = network.locations.map(() => [0, 0]);
  const timesFrom = quickestTimes(network);
  for (const axis of [0, 1]) {
    const squaresFrom = (pivot) =>
      timesFrom(pivot).map((time, place) =>
        Math.max(0, time ** 2 - (axis ? points[place][0] - points[pivot][0] : 0) ** 2),
      );
    const farthest = (squares) =>
      squares.reduce((best, square, place) => (square > squares[best] ? place : best), 0);
    const near = squaresFrom(farthest(squaresFrom(0)));
    const end = farthest(near);
    const far = squaresFrom(end);
    points.forEach(
      (point, place) =>
        (point[axis] = (near[place] + near[end] - far[place]) / (2 * Math.sqrt(near[end])) || 0),
    );
  }
  return points;
}

/**
 * A function from a place to the quickest times from it, by Dijkstra's method, with every road taken both
 * ways.
 */
function quickestTimes({ locations, edges = [], matrix }) {
  const index = new Map(locations.map(({ id }, place) => [id, place]));
  const table = matrix?.samples?.[matrix.samples.length >> 1]?.times ?? [];
  const size = Math.sqrt(table.length);
  const roads = locations.map(() => []);
  for (const { origin, destination, time } of edges.filter((edge) => edge.time)) {
    roads[index.get(origin)].push([index.get(destination), likely(time)]);
    roads[index.get(destination)].push([index.get(origin), likely(time)]);
  }
  return (source) => {
    const times = locations.map((_, place) => (place === source ? 0 : Infinity));
    const open = new Set(times.keys());
    let longest = 0;
    while (open.size) {
      let here = -1;
      for (const place of open) if (here < 0 || times[place] < times[here]) here = place;
      if (times[here] === Infinity) break;
      open.delete(here);
      longest = times[here];
      const reach = (place, time) => (times[place] = Math.min(times[place], longest + time));
      roads[here].forEach(([place, time]) => reach(place, time));
      for (let place = 0; here < size && place < size; place++) {
        reach(place, Math.min(table[here * size + place], table[place * size + here]));
      }
    }
    return times.map((time) => Math.min(time, longest || 1));
  };
}
