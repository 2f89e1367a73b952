// Mission time in words and in form fields: as the clock shows it in the mission's zone, or as plain numbers.

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const UNITS_MS = { TIME_UNIT_SECOND: 1000, TIME_UNIT_MINUTE: MINUTE_MS, TIME_UNIT_HOUR: 3_600_000 };
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export const earliest = ({ points }) => points[0];
export const latest = ({ points }) => points.at(-1);
export const likely = ({ points }) => (points[(points.length - 1) >> 1] + points[points.length >> 1]) / 2;

export function number(value) {
  return `${Number(value.toFixed(Math.abs(value) < 10 ? 3 : 1))}`;
}

export class Clock {
  #zone;
  #start;
  #unit;

  constructor({ anchor, period = 0 }) {
    this.period = period;
    this.anchored = Boolean(anchor);
    if (!anchor) return;
    // Swedish writes dates and times in the order of ISO 8601.
    const style = { timeZone: anchor.zone || "UTC", dateStyle: "short", timeStyle: "medium" };
    this.#zone = new Intl.DateTimeFormat("sv", style);
    this.#start = this.#wall(Date.parse(anchor.start));
    this.#unit = UNITS_MS[anchor.unit];
  }

  /** The mission time of a moment in milliseconds since 1970. */
  at(milliseconds) {
    return (this.#wall(milliseconds) - this.#start) / this.#unit;
  }

  offset(cycle) {
    return (cycle - 1) * this.period;
  }

  cycleOf(moment) {
    return this.period ? Math.floor(moment / this.period) + 1 : 1;
  }

  /** A length in minutes as mission time. With no anchor, people give lengths in the mission's own unit. */
  fromMinutes(minutes) {
    return this.anchored ? (minutes * MINUTE_MS) / this.#unit : minutes;
  }

  /** The first moment from `moment` on at which the clock shows a whole multiple of `step`. */
  roundUp(moment, step) {
    const phase = this.anchored ? (this.#start % DAY_MS) / this.#unit : 0;
    return Math.ceil((moment + phase) / step - 1e-9) * step - phase;
  }

  /** With `cycle`, a moment on another day than that cycle's has its weekday too. */
  time(moment, cycle) {
    const local = this.#local(moment);
    if (!local) return number(moment);
    const text = `${two(local.getUTCHours())}:${two(local.getUTCMinutes())}`;
    const sameDay = !cycle || dayNumber(local) === dayNumber(this.#local(this.offset(cycle)));
    return sameDay ? text : `${WEEKDAYS[local.getUTCDay()]} ${text}`;
  }

  fuzzyTime(moment, cycle) {
    const [first, middle, last] = [earliest, likely, latest].map((part) => this.time(part(moment), cycle));
    return first === last ? middle : `${middle} (${first} to ${last})`;
  }

  span([open, close], cycle) {
    const first = this.time(open, cycle);
    return close === Infinity ? `from ${first}` : `${first} to ${this.time(close, cycle)}`;
  }

  length(duration) {
    if (!this.anchored) return number(duration);
    const minutes = Math.round((duration * this.#unit) / MINUTE_MS);
    if (minutes >= 120) return `${Math.floor(minutes / 60)} h ${two(minutes % 60)} min`;
    return minutes || !duration ? `${minutes} min` : "under 1 min";
  }

  day(cycle) {
    const local = this.#local(this.offset(cycle));
    if (!local) return this.period ? `Cycle ${cycle}` : "The day";
    const date = `${WEEKDAYS[local.getUTCDay()]} ${local.getUTCDate()} ${MONTHS[local.getUTCMonth()]}`;
    return this.period && this.period * this.#unit < DAY_MS
      ? `${date} ${this.time(this.offset(cycle))}`
      : date;
  }

  /**
   * The attributes of an input for a moment. `long` says that a time of day would not tell which is meant.
   */
  input(moment, long) {
    const given = Number.isFinite(moment);
    if (!this.anchored) return { type: "number", step: "any", min: 0, value: given ? `${moment}` : "" };
    const text = (given && this.#local(moment)?.toISOString()) || "";
    return long
      ? { type: "datetime-local", value: text.slice(0, 16) }
      : { type: "time", value: text.slice(11, 16) };
  }

  /** Reads such an input. A time of day is the first one from the moment `from` on. */
  read(text, from) {
    if (!this.anchored) return Number(text);
    if (text.includes("T")) return (Date.parse(`${text}Z`) - this.#start) / this.#unit;
    const ahead = Date.parse(`1970-01-01T${text}Z`) - (this.#start + from * this.#unit);
    return from + (((ahead % DAY_MS) + DAY_MS) % DAY_MS) / this.#unit;
  }

  /** Mission time follows the zone's wall clock, so that clock's readings are counted as if they were UTC. */
  #wall(milliseconds) {
    return Date.parse(`${this.#zone.format(milliseconds).replace(" ", "T")}Z`);
  }

  #local(moment) {
    const local = this.anchored && new Date(this.#start + Math.round((moment * this.#unit) / 1000) * 1000);
    return local && !Number.isNaN(local.getTime()) ? local : null;
  }
}

const two = (value) => `${value}`.padStart(2, "0");
const dayNumber = (date) => Math.floor(date / DAY_MS);
