// Words for the guard events that the engine's loops record.

/** @import { Stats } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */
import { heightOf, ruleFigure } from './signals.js';

/** @typedef {{panel: string, text: string}} GuardEvent */
/** @typedef {(event: {value: number, lines: string, stats: Stats}) => string | false} Words `lines` reads `value` as a rendition. */

/** @type {(why: string) => [string, Words]} */
const switches = (why) => ['Resolution', ({ lines, stats }) => {
  const [at, load, lead] = [stats.loops['abr.switch.at'] ?? 0, ruleFigure(stats, 'load'), ruleFigure(stats, 'lead')];
  return `From ${at.toFixed(0)} s on ${lines}: ${why} (load ${load.toFixed(2)}; ${Math.max(0, lead).toFixed(0)} s in hand)`;
}];

/** @type {Record<string, [string, Words]>} Each probe's panel and words. */
const GUARDS = {
  'abr.switch.room': switches('the link has room'),
  'abr.switch.link': switches('the link carries no more'),
  'abr.switch.late': switches('more would arrive late'),
  'abr.switch.decoder': switches('the decoder manages no more'),
  'abr.switch.screen': switches('the size on screen or a setting calls for it'),
  'abr.switch.ran_out': switches('only the insurance came in time'),
  'abr.switch.origin': switches('the origin could not send what was asked for'),
  'abr.replace': ['Resolution', ({ lines }) => `Buffered video is sent again in ${lines}: there is time for it`],
  'abr.insurance': ['Choice', ({ value }) => (value ? 'The link is unsteady: insuring against an outage' : 'No more insurance is taken')],
  'qos.ceiling': ['Resolution', ({ lines }) => `QoS feedback asks for ${lines}`],
  'qos.codec': ['Frames', ({ lines }) => `The decoder is behind: its codec is given up from ${lines}`],
  shown: ['Resolution', ({ lines }) => `Switched to ${lines}`],
  'sync.threshold': ['Buffer', ({ value }) => `Threshold reached: the origin sends at the ${['low', 'medium', 'high'][value + 1]} rate`],
  'sync.target': ['Buffer', ({ value }) => `The buffer’s target is now ${+value.toFixed(2)} s`],
  'sync.skip': ['Buffer', ({ value }) => `Water mark reached: the origin’s clock ${value > 0 ? 'skips' : 'waits'} ${Math.abs(value * 1000).toFixed(0)} ms`],
  'sync.stall': ['Buffer', () => 'The buffer ran empty'],
  'sync.deficit': ['Rate', ({ value }) => value > 0 && 'Receiver deficit: the link is the bottleneck'],
  'origin.throttled': ['Rate', ({ value }) => value > 0 && 'Timeout: the stream is throttled'],
  'origin.paths': ['Rate', () => 'New path: the loops start afresh'],
  'origin.congested': ['Window', ({ value }) => value > 0 && 'Congestion: the window backs off'],
};

/**
 * @param {Stats} stats
 * @param {WeirPlayer} player
 * @returns {GuardEvent[]}
 */
export function guardEvents(stats, player) {
  return stats.events.flatMap(({ name, value }) => {
    const [panel, words] = GUARDS[name] ?? ['', () => `${name} ${value}`];
    const text = words({ value, lines: `${heightOf(player, value)} lines`, stats });
    return text ? [{ panel, text }] : [];
  });
}
