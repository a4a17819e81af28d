// The scope's record: one row for each report of the player.

/** @import { Stats } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */
/** @import { GuardEvent } from './guards.js' */
import { guardEvents } from './guards.js';
import { PANELS } from './signals.js';

/** @typedef {{time: number, stats: Stats, values: (number | string)[][], events: GuardEvent[]}} Row */

/** Ten minutes of reports. Older ones are forgotten. */
const MAX_ROWS = 2400;
/** Rates are taken over this many reports, which is a second. */
const RATE_ROWS = 4;

export class History {
  /** @type {Row[]} */
  rows = [];

  /** @param {WeirPlayer} player */
  record(player) {
    const { stats } = player;
    if (!stats) return;
    const time = performance.now() / 1000;
    const earlier = this.rows.at(-RATE_ROWS) ?? this.rows[0] ?? { time, stats };
    const reading = { stats, player, before: earlier.stats, elapsed: time - earlier.time };
    const values = PANELS.map(({ traces }) => traces.map(([, signal]) => signal(reading)));
    const events = guardEvents(stats, player);
    if (this.rows.push({ time, stats, values, events }) > MAX_ROWS) this.rows.shift();
  }

  csv() {
    const heads = PANELS.flatMap(({ name, unit, traces }) => traces.map(([trace]) => `${name}: ${trace}${unit && ` (${unit})`}`));
    const rounded = (/** @type {number | string} */ value) => (typeof value === 'number' ? +value.toFixed(3) : value);
    const lines = this.rows.map(({ time, stats, values, events }) =>
      [time, stats.position, ...values.flat(), events.map(({ text }) => text).join('; ')].map(rounded));
    const cell = (/** @type {number | string} */ value) => (/[",\n]/.test(`${value}`) ? JSON.stringify(value) : value);
    return [['Time (s)', 'Position (s)', ...heads, 'Guard events'], ...lines].map((line) => `${line.map(cell)}\r\n`).join('');
  }
}
