// The links, in the form of a trace file's steps.

import fs from 'node:fs';
import path from 'node:path';

const DAY_MS = 86_400_000;
const TRACE_QUEUE_BYTES = 100_000;

export const step = (kbps, rtt, ms = DAY_MS) => ({ duration_ms: ms, bandwidth_kbps: kbps, latency_ms: rtt });

export const LINKS = {
  clean: { steps: [step(10_000, 40)], queueBytes: 100_000 },
  far: { steps: [step(5000, 200)], queueBytes: 125_000 },
  thin: { steps: [step(250, 150)], queueBytes: 30_000 },
  lossy: { steps: [step(5000, 100)], queueBytes: 100_000, loss: 0.05 },
  cliff: { steps: [step(5000, 60, 4000), step(400, 60)], queueBytes: 60_000 },
  plain: { steps: [step(5000, 40)], queueBytes: 100_000 },
  // Fast until both are at the top rung; then little more than that rung, so that both download equally much.
  steady: { steps: [step(10_000, 40, 8000), step(3500, 40)], queueBytes: 100_000 },
};

function readTrace(file) {
  const steps = JSON.parse(fs.readFileSync(file, 'utf8'));
  const isValid = (entry) => Number.isInteger(entry?.duration_ms) && Object.keys(step()).every((key) => entry[key] >= 0);
  if (!Array.isArray(steps) || !steps.every(isValid) || !steps.some((entry) => entry.duration_ms * entry.bandwidth_kbps >= 1)) {
    throw new Error(`${file} is not a list of {duration_ms, bandwidth_kbps, latency_ms} that carries something`);
  }
  return { steps, queueBytes: TRACE_QUEUE_BYTES };
}

/** Traces chosen without a look at them: in order of name, the middle one of each of `count` equal parts. */
export function chooseTraces(folder, count) {
  const names = fs.readdirSync(folder).filter((name) => name.endsWith('.json')).sort();
  if (!names.length) throw new Error(`${folder} holds no .json file. Give the folder that the traces are in`);
  const chosen = new Set(Array.from({ length: count }, (_, part) => names[Math.floor(((part + 0.5) * names.length) / count)]));
  return [...chosen].map((name) => ({ name: path.basename(name, '.json'), link: readTrace(path.join(folder, name)) }));
}

/** The mean rate of a link's first `seconds`. */
export function meanKbps({ steps }, seconds) {
  let bits = 0;
  for (let left = seconds * 1000, index = 0; left > 0; index++) {
    const { duration_ms: length, bandwidth_kbps: rate } = steps[index % steps.length];
    bits += Math.min(left, length) * rate;
    left -= length;
  }
  return bits / (seconds * 1000);
}
