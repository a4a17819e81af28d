// The moments at which a guard changed a loop's policy, found by comparing two reports.

/** @import { Stats } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */
import { heightOf } from './signals.js';

/** @typedef {{panel: string, text: string}} GuardEvent */

/** Clock rates that differ by less than this are drift corrections. A larger step means that a buffer threshold was crossed. */
const RATE_STEP = 0.1;

/**
 * @param {Stats} before
 * @param {Stats} after
 * @param {WeirPlayer} player
 * @returns {GuardEvent[]}
 */
export function guardEvents(before, after, player) {
  const { rate, phase } = after.steer;
  const skip = Math.round((phase - before.steer.phase) * 1000);
  const [from, to] = [before, after].map(({ wanted }) => heightOf(player, wanted.rendition));
  const began = (/** @type {(stats: Stats) => boolean} */ holds) => holds(after) && !holds(before);
  /** @type {[string, boolean, string][]} */
  const guards = [
    ['Buffer', Math.abs(rate - before.steer.rate) > RATE_STEP, `Threshold reached: the origin sends at ${+rate.toFixed(1)}×`],
    ['Buffer', skip !== 0 && phase !== 0, `Water mark reached: the origin’s clock ${skip > 0 ? 'skips' : 'waits'} ${Math.abs(skip)} ms`],
    ['Buffer', after.target !== before.target, `The buffer’s target is now ${+after.target.toFixed(2)} s`],
    ['Buffer', after.stalls > before.stalls, 'The buffer ran empty'],
    ['Rate', began(({ wanted }) => wanted.delivery !== null), 'Receiver deficit: the link is the bottleneck'],
    ['Rate', began(({ origin }) => origin.frugal), 'Timeout: the stream is throttled'],
    ['Rate', after.pathChanges > before.pathChanges, 'New path: the loops start afresh'],
    ['Resolution', from !== to, `QoS feedback asks for ${to} lines`],
    ['Resolution', before.rendition !== null && before.rendition !== after.rendition, `Switched to ${heightOf(player, after.rendition)} lines`],
    ['Window', began(({ origin }) => origin.state === 'congested'), 'Congestion: the window backs off'],
  ];
  return guards.filter(([, fired]) => fired).map(([panel, , text]) => ({ panel, text }));
}
