// What the scope lists and plots.

/** @import { Stats } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */

/**
 * @typedef {{stats: Stats, before: Stats, elapsed: number, player: WeirPlayer}} Reading `before` is `elapsed` s older.
 * @typedef {object} Panel
 * @property {string} name
 * @property {string} unit
 * @property {number} least The y axis reaches at least this.
 * @property {[string, (reading: Reading) => number | string][]} traces
 * @property {boolean} [onlyLive]
 * @property {string[]} [levels] From the bottom up, for a signal that is a name.
 */

/** In an outage the load has no bound, and would flatten the rest of its plot. */
const MAX_LOAD = 280;

/** @type {(player: WeirPlayer, rendition: number | null) => number} */
export function heightOf({ renditions }, rendition) {
  const size = rendition === null ? undefined : renditions[Math.min(rendition, renditions.length - 1)];
  return size ? Math.min(size.width, size.height) : 0;
}

/** @type {(stats: Stats, name: 'load' | 'lead') => number} A port of the ABR rule that is plugged in. */
export const ruleFigure = ({ loops }, name) => loops[`abr.rules.${loops['abr.rules.is_on'] ? 'on' : 'off'}.${name}`] ?? 0;

/** @type {(player: WeirPlayer) => number} */
const fullRate = (player) => (player.renditions[0]?.fps ?? 0) * player.playbackRate;

/**
 * How much a counter rose over the reading. Never negative, although a new connection resets some counters.
 * @type {(reading: Reading, count: (stats: Stats) => number) => number}
 */
const growth = ({ stats, before }, count) => Math.max(0, count(stats) - count(before));

/** @type {(reading: Reading) => number} */
function lossPercent(reading) {
  const lost = growth(reading, (stats) => stats.packetsLost);
  return (100 * lost) / (lost + growth(reading, (stats) => stats.packetsReceived) || 1);
}

/** @type {Panel[]} */
export const PANELS = [
  {
    name: 'Latency',
    unit: 's',
    least: 0.4,
    onlyLive: true,
    traces: [['now', ({ stats }) => stats.live?.latency ?? 0], ['target', ({ stats }) => stats.live?.target ?? 0]],
  },
  {
    name: 'Buffer',
    unit: 's',
    least: 0.4,
    traces: [
      ['held', ({ stats }) => stats.buffered],
      ['target', ({ stats }) => stats.target],
      ['low', ({ stats }) => stats.lowMark],
      ['high', ({ stats }) => stats.highMark],
      ['sharp', ({ stats }) => Math.max(0, Math.min(stats.buffered, ruleFigure(stats, 'lead')))],
    ],
  },
  {
    name: 'Rate',
    unit: 'Mbit/s',
    least: 0.5,
    traces: [['delivered', ({ stats }) => stats.delivery / 1e6], ['link', ({ stats }) => stats.origin.rate / 1e6]],
  },
  {
    name: 'Resolution',
    unit: 'lines',
    least: 200,
    traces: [
      ['shown', ({ stats, player }) => heightOf(player, stats.rendition)],
      ['wanted', ({ stats, player }) => heightOf(player, stats.wanted.rendition)],
      ['chosen', ({ stats, player }) => heightOf(player, stats.loops['abr.rendition'] ?? stats.wanted.rendition)],
    ],
  },
  {
    name: 'Choice',
    unit: '%',
    least: 100,
    traces: [
      ['load', ({ stats }) => Math.min(MAX_LOAD, 100 * ruleFigure(stats, 'load'))],
      ['risk', ({ stats }) => 100 * (stats.loops['abr.rules.guard.value'] ?? 0)],
    ],
  },
  {
    name: 'Frames',
    unit: 'fps',
    least: 10,
    traces: [
      ['shown', ({ stats }) => stats.displayRate],
      ['sent', (reading) => growth(reading, ({ origin }) => origin.framesSent) / (reading.elapsed || 1)],
      ['wanted', ({ stats, player }) => Math.min(stats.wanted.frameRate, fullRate(player))],
    ],
  },
  { name: 'Window', unit: 'kB', least: 20, traces: [['size', ({ stats }) => stats.origin.window / 1e3]] },
  {
    name: 'Rate control',
    unit: '',
    least: 3,
    levels: ['paused', 'congested', 'steady', 'slow-start'],
    traces: [['state', ({ stats }) => stats.origin.state]],
  },
  {
    name: 'Delay',
    unit: 'ms',
    least: 20,
    traces: [['round trip', ({ stats }) => stats.origin.rtt * 1e3], ['jitter', ({ stats }) => stats.jitter * 1e3]],
  },
  {
    name: 'Packets',
    unit: '%',
    least: 2,
    traces: [['lost', lossPercent], ['parity', ({ stats }) => 100 * stats.origin.redundancy]],
  },
];

/** @type {[string, (stats: Stats) => string | number][]} */
export const FIGURES = [
  ['Origin’s clock', (stats) => `${stats.steer.rate.toFixed(3)}×`],
  ['Frames shown', (stats) => stats.framesShown],
  ['Frames dropped', (stats) => stats.framesDropped],
  ['Stalls', (stats) => stats.stalls],
  ['Packets lost', (stats) => stats.packetsLost],
  ['Rebuilt from parity', (stats) => stats.packetsRecovered],
];
