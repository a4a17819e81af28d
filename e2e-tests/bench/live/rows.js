// The live benchmark's links, feeds and targets.

import { step } from '../links.js';
import { seeded } from '../network/bottleneck.js';

/** Each row is measured from this long after the page was asked for. */
export const WARM_UP_SECONDS = 6;
/** When a link falls or goes out. */
const TROUBLE_MS = (WARM_UP_SECONDS + 4) * 1000;
export const OUTAGE = { from: TROUBLE_MS / 1000, seconds: 3 };

const CLEAN = { steps: [step(10_000, 40)], queueBytes: 100_000 };
const LOSSY = { steps: [step(5000, 200)], queueBytes: 125_000, loss: 0.05 };
const BURSTY = { ...LOSSY, lossRun: 3 };
const FAST = { steps: [step(25_000, 40)], queueBytes: 250_000 };

/** A minute of a link that pauses for up to 120 ms, on average four times a second. Packets wait out a pause. */
function wifi(seed) {
  const random = seeded(seed);
  const turn = () => [step(20_000, 30, 1 + Math.round(380 * random())), step(0, 30, 1 + Math.round(119 * random()))];
  return { steps: Array.from({ length: 240 }, turn).flat(), queueBytes: 250_000 };
}

const EVERY_PLAYER = ['rtmp', 'whip', 'janus', 'moq'];

/**
 * `link` may be a function of the seed. `players` are by default Weir by RTMP alone, and `flags` its origin's. A
 * `recorded` feed is 1080p at that frame rate. An `optional` row runs only if it is named.
 */
export const ROWS = {
  clean: { link: CLEAN, players: EVERY_PLAYER },
  wifi: { link: wifi, players: EVERY_PLAYER },
  lossy: { link: LOSSY, players: EVERY_PLAYER },
  cliff: { link: { steps: [step(5000, 60, TROUBLE_MS), step(400, 60)], queueBytes: 60_000 }, players: EVERY_PLAYER },
  jitter: { link: { ...CLEAN, jitterMs: 100, queueBytes: 200_000 }, players: EVERY_PLAYER },
  muted: { link: CLEAN, muted: true },
  '1080p30': { link: FAST, recorded: 30 },
  '1080p60': { link: FAST, recorded: 60 },
  outage: {
    link: { ...CLEAN, steps: [step(10_000, 40, TROUBLE_MS), step(0, 40, OUTAGE.seconds * 1000), step(10_000, 40)] },
    targetMs: 300,
    outage: true,
  },
  random: { link: LOSSY, seconds: 45, targetMs: 400, optional: true },
  'random-no-fec': { link: LOSSY, seconds: 45, targetMs: 400, flags: ['--fec', 'off'], optional: true },
  bursty: { link: BURSTY, seconds: 45, targetMs: 400, optional: true },
  'bursty-no-fec': { link: BURSTY, seconds: 45, targetMs: 400, flags: ['--fec', 'off'], optional: true },
};
