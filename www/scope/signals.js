// What the scope lists and plots.

/** @import { Stats } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */

/**
 * @typedef {(stats: Stats, player: WeirPlayer) => number} Signal
 * @typedef {{name: string, unit: string, least: number, traces: [string, Signal][]}} Panel `least` is its lowest top.
 */

/** @type {(player: WeirPlayer, rendition: number | null) => number} */
function linesOf({ renditions }, rendition) {
  const size = rendition === null ? undefined : renditions[Math.min(rendition, renditions.length - 1)];
  return size ? Math.min(size.width, size.height) : 0;
}

/** @type {(player: WeirPlayer) => number} */
const fullRate = (player) => (player.renditions[0]?.fps ?? 0) * player.playbackRate;

/** @type {Panel[]} */
export const PANELS = [
  { name: 'Buffer', unit: 's', least: 1, traces: [['held', (s) => s.buffered], ['target', (s) => s.target]] },
  {
    name: 'Rate',
    unit: 'Mbit/s',
    least: 0.5,
    traces: [['delivered', (s) => s.delivery / 1e6], ['link', (s) => s.origin.rate / 1e6]],
  },
  {
    name: 'Frames',
    unit: 'fps',
    least: 10,
    traces: [['shown', (s) => s.displayRate], ['wanted', (s, p) => Math.min(s.wanted.frameRate, fullRate(p))]],
  },
  {
    name: 'Resolution',
    unit: 'lines',
    least: 200,
    traces: [['shown', (s, p) => linesOf(p, s.rendition)], ['wanted', (s, p) => linesOf(p, s.wanted.rendition)]],
  },
  {
    name: 'Delay',
    unit: 'ms',
    least: 20,
    traces: [['round trip', (s) => s.origin.rtt * 1e3], ['jitter', (s) => s.jitter * 1e3]],
  },
  { name: 'Congestion window', unit: 'kB', least: 20, traces: [['size', (s) => s.origin.window / 1e3]] },
];

/** @type {[string, (stats: Stats) => string | number][]} */
export const FIGURES = [
  ['Rate control', (s) => s.origin.state + (s.origin.frugal ? ', frugal' : '')],
  ['Origin’s clock', (s) => `${s.steer.rate.toFixed(2)}×`],
  ['Frames shown', (s) => s.framesShown],
  ['Frames dropped', (s) => s.framesDropped],
  ['Stalls', (s) => s.stalls],
  ['Packets lost', (s) => `${((100 * s.packetsLost) / (s.packetsLost + s.packetsReceived || 1)).toFixed(1)}%`],
  ['Parity', (s) => `${(100 * s.origin.redundancy).toFixed(1)}%`],
  ['Recovered', (s) => s.packetsRecovered],
];
