// From the frames seen and the frames handed over to a row's figures. Times are milliseconds on the wall clock.

import { FPS } from '../../harness/footage.js';
import { NUMBERS } from '../../harness/publisher.js';

/** A player that was over the target before an outage need only come back to within this of where it was. */
const SLACK_MS = 50;
/** Latency counts as restored once it has held for this long. */
const STEADY_MS = 1000;

const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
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
  if (!frames.length) return { shownShare: 0 };
  const [values, tenth] = [frames.map(({ latency }) => latency), Math.ceil(frames.length / 10)];
  const medianMs = quantile(values, 0.5);
  // The frames that should have been shown in this time, whether or not they were.
  const isDue = (index) => handed[index] + medianMs >= from && handed[index] + medianMs <= to;
  const [due, shown] = [handed.filter((_, index) => isDue(index)).length, all.filter(({ index }) => isDue(index))];
  return {
    medianMs,
    p95Ms: quantile(values, 0.95),
    growthMs: medianLatency(frames.slice(-tenth)) - medianLatency(frames.slice(0, tenth)),
    shownShare: shown.length / due,
    ...(targetMs && { onTimeShare: shown.filter(({ latency }) => latency <= targetMs).length / due }),
    meanLines: mean(frames.map(({ height }) => height)),
  };
}

/** Where the median's milliseconds go. `looks` are the feeder's. */
export function breakdown(medianMs, looks, rttMs) {
  const [readableMs, originMs] = ['readableMs', 'encodingMs'].map((name) => mean(looks.map((look) => look[name])));
  return { publisherMs: readableMs - originMs, originMs, linkMs: rttMs / 2, playerMs: medianMs - readableMs - rttMs / 2 };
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
