// The teams' colours, as in the report. Red means trouble, amber means change and grey means the past, so no
// team has those.

const PALETTE = ["#2563c9", "#0e8a6d", "#8b46c7", "#c2418c", "#0c86a8", "#5f8a12", "#96582a", "#4b4fb5"];

export function colour(team) {
  if (team < PALETTE.length) return PALETTE[team];
  // Steps of the golden ratio keep neighbours apart, over the hues from green to magenta.
  const hue = 0.22 + 0.7 * ((team * 0.618034) % 1);
  return `hsl(${Math.round(360 * hue)} 62% ${(hue < 0.55 ? 33 : 47) + 5 * ((team % 3) - 1)}%)`;
}
