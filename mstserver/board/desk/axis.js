// The time axis that the lanes of a day, or the days of a week, share. It counts from the start of the cycle.

import { earliest, latest } from "../shared/clock.js";

const STEPS_IN_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
const PIXELS_BETWEEN_TICKS = 64;

export const short = (pixels) => Math.round(pixels * 10) / 10;

export class Axis {
  /** Spans the shifts and the work of these days. `width` and `margin` are in pixels. */
  constructor(days, width, margin) {
    const { clock } = days[0];
    let [first, last] = [Infinity, -Infinity];
    /** The largest uncertainty of any time. */
    this.widest = 0;
    for (const day of days) {
      const include = (from, to) => {
        first = Math.min(first, from - day.offset);
        last = Math.max(last, to - day.offset);
      };
      for (const route of day.routes.filter(({ off, visits }) => !off || visits.length)) {
        const [open, close] = day.shift(route.team);
        if (close < Infinity) include(open, close);
        for (const leg of [...route.visits, ...route.emptyLegs]) {
          const end = leg.finish ?? leg.arrival;
          include(earliest(leg.departure), latest(end));
          this.widest = Math.max(this.widest, latest(end) - earliest(end));
        }
      }
    }
    if (!(first < last)) [first, last] = [0, clock.period || clock.fromMinutes(1440)];
    Object.assign(this, { first, last, width, margin });
    this.step = stepFor(clock, ((last - first) * PIXELS_BETWEEN_TICKS) / width);
  }

  /** The pixel of a moment of `day`, kept on the axis. */
  x(day, moment) {
    const share = (moment - day.offset - this.first) / (this.last - this.first);
    return short(Math.min(Math.max(this.margin + share * (this.width - 2 * this.margin), 0), this.width));
  }

  /** The round moments of `day` that are on the axis. */
  ticks(day) {
    const first = day.clock.roundUp(day.offset + this.first, this.step);
    const length = Math.floor((day.offset + this.last - first) / this.step + 1e-9) + 1;
    return Array.from({ length }, (_, index) => first + index * this.step);
  }
}

function stepFor(clock, least) {
  const round = clock.anchored ? STEPS_IN_MINUTES.map((minutes) => clock.fromMinutes(minutes)) : [];
  const unit = round.at(-1) ?? 1;
  const power = unit * 10 ** Math.floor(Math.log10(least / unit));
  return [...round, power, 2 * power, 5 * power, 10 * power].find((step) => step >= least);
}
