// The VMAF of what a browser showed, from the probe's frames and each frame's score.

import { FPS } from '../../harness/footage.js';
import { FREEZE_MS, framesOf, mean, sum } from '../measures.js';

/** From here on, `stats.encoding` names an efficient ladder. Below, it counts the quick rungs and then the source. */
const FIRST_EFFICIENT = 16;

const secondOf = ({ number }) => Math.floor(number / FPS);

/**
 * Gives a function that tells which of Weir's ladders a frame came from. A ladder changes only at a whole second of the
 * title, so the report nearest to the middle of that second's time on screen speaks for all its frames.
 */
export function weirLadders(recording, quickRungs) {
  const frames = framesOf(recording);
  const reports = recording.stats.filter(({ codec, encoding }) => codec && Number.isInteger(encoding));
  return (frame) => {
    if (!reports.length) throw new Error("the player's stats name no codec and encoding");
    const middle = mean(frames.filter((other) => secondOf(other) === secondOf(frame)).map(({ at }) => at));
    const { codec, encoding } = reports.reduce((best, report) => (Math.abs(report.at - middle) < Math.abs(best.at - middle) ? report : best));
    if (encoding >= FIRST_EFFICIENT) return codec.startsWith('av01') ? 'av1' : 'h264';
    return encoding < quickRungs ? 'quick' : 'source';
  };
}

/**
 * Each frame counts for as long as it was on screen, and a freeze scores 0. `vmaf` is the mean from the first moving
 * frame on; `vmafWithWait` also scores the wait for it 0; `vmafMoving` leaves out both.
 * `lookUp(frame)` gives a frame's `{ rendition, vmaf }`.
 */
export function shownQuality(recording, lookUp) {
  const [, ...frames] = framesOf(recording);
  const held = frames.map((frame, index) => ({ ms: (frames[index + 1]?.at ?? recording.to) - frame.at, ...lookUp(frame) }));
  const moving = held.filter(({ ms }) => ms <= FREEZE_MS);
  const points = sum(moving.map(({ ms, vmaf }) => ms * vmaf));
  const over = (ms) => (ms ? points / ms : 0);
  const seconds = {};
  for (const { rendition, ms } of moving) seconds[rendition] = (seconds[rendition] ?? 0) + ms / 1000;
  return {
    vmaf: over(sum(held.map(({ ms }) => ms))),
    vmafWithWait: over(recording.to - recording.from),
    vmafMoving: over(sum(moving.map(({ ms }) => ms))),
    seconds,
  };
}
