// From the frames seen and the frames handed over to a row's figures. Times are milliseconds on the wall clock.

import { FPS, TONE } from '../../harness/footage.js';
import { NUMBERS } from '../../harness/publisher.js';
import { FREEZE_MS, mean, sum } from '../measures.js';

/** A player that was over the target before an outage need only come back to within this of where it was. */
const SLACK_MS = 50;
/** Latency counts as restored once it has held for this long. */
const STEADY_MS = 1000;

const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
const medianLatency = (frames) => quantile(frames.map(({ latency }) => latency), 0.5);

/** The first time that each frame was on screen, with its `index` among those handed over and its `latency`. */
export function sightings(shown, handed) {
  const seen = new Map();
  for (const { at, number, height } of shown) {
    if (number === null) continue;
    let index = number;
    while (handed[index + NUMBERS] < at) index += NUMBERS;
    if (!seen.has(index)) seen.set(index, { at, index, height, latency: at - handed[index] });
  }
  return [...seen.values()];
}

export function latencies(all, handed, { from, to, targetMs }) {
  const frames = all.filter(({ at }) => at >= from && at <= to);
  const holds = [...frames.map(({ at }) => at), to].map((at, index) => at - (frames[index - 1]?.at ?? from));
  const motion = { frozenSeconds: sum(holds.filter((hold) => hold > FREEZE_MS)) / 1000, fps: (frames.length * 1000) / (to - from) };
  if (!frames.length) return { ...motion, shownShare: 0 };
  const [values, tenth] = [frames.map(({ latency }) => latency), Math.ceil(frames.length / 10)];
  const medianMs = quantile(values, 0.5);
  // The frames that should have been shown in this time, whether or not they were.
  const isDue = (index) => handed[index] + medianMs >= from && handed[index] + medianMs <= to;
  const [due, shown] = [handed.filter((_, index) => isDue(index)).length, all.filter(({ index }) => isDue(index))];
  return {
    medianMs,
    p95Ms: quantile(values, 0.95),
    ...motion,
    growthMs: medianLatency(frames.slice(-tenth)) - medianLatency(frames.slice(0, tenth)),
    shownShare: shown.length / due,
    ...(targetMs && { onTimeShare: shown.filter(({ latency }) => latency <= targetMs).length / due }),
    meanLines: mean(frames.map(({ height }) => height)),
  };
}

/** From a `Recording` with the speaker's audio in blocks of `blockMs`. */
export function hearing(recording, blockMs) {
  const audioDelaysMs = recording.frames.length > 1 ? recording.audioDelaysMs : [];
  const silentMs = recording.audio.filter(({ peak }) => peak < TONE.quiet / 3).length * blockMs;
  return { silentMs, lipSyncMs: quantile(audioDelaysMs, 0.5), audioDelaysMs };
}

/** Where the median's milliseconds go. `looks` are the feeder's. */
export function breakdown(medianMs, looks, rttMs) {
  const ingestMs = mean(looks.map((look) => look.readableMs).filter(Number.isFinite));
  return { ingestMs, linkMs: rttMs / 2, playerMs: medianMs - ingestMs - rttMs / 2 };
}

/** How long after an outage the picture moved again at the target, or at the latency before if that was higher. */
export function recovery(frames, { from, began, ended, targetMs }) {
  const beforeMs = medianLatency(frames.filter(({ at }) => at >= from && at < began));
  const limit = beforeMs <= targetMs ? targetMs : beforeMs + SLACK_MS;
  const holds = ({ at: start }) => {
    const next = frames.filter(({ at }) => at >= start && at < start + STEADY_MS);
    return next.length >= (0.8 * FPS * STEADY_MS) / 1000 && next.every(({ latency }) => latency <= limit);
  };
  const restored = frames.find((frame) => frame.at >= ended && holds(frame));
  return { beforeMs, restoredSeconds: restored ? (restored.at - ended) / 1000 : Infinity };
}
