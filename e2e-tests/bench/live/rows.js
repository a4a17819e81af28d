// The live benchmark's links and targets.

const DAY_MS = 86_400_000;
const step = (kbps, rtt, ms = DAY_MS) => ({ duration_ms: ms, bandwidth_kbps: kbps, latency_ms: rtt });
const CLEAN = { steps: [step(10_000, 40)], queueBytes: 100_000 };
const RANDOM = { steps: [step(5000, 200)], queueBytes: 125_000, loss: 0.05 };
const BURSTY = { ...RANDOM, lossRun: 3 };

/** Each row is measured from this long after the page was asked for. */
export const WARM_UP_SECONDS = 6;
export const OUTAGE = { from: WARM_UP_SECONDS + 4, seconds: 3 };

/** `flags` are the origin's. They change nothing for hls.js, which has no such row. */
export const ROWS = {
  clean: { link: CLEAN, seconds: 600 },
  random: { link: RANDOM, seconds: 60, targetMs: 400 },
  'random-no-fec': { link: RANDOM, seconds: 60, targetMs: 400, flags: ['--fec', 'off'] },
  bursty: { link: BURSTY, seconds: 60, targetMs: 400 },
  'bursty-no-fec': { link: BURSTY, seconds: 60, targetMs: 400, flags: ['--fec', 'off'] },
  outage: {
    link: { ...CLEAN, steps: [step(10_000, 40, OUTAGE.from * 1000), step(0, 40, OUTAGE.seconds * 1000), step(10_000, 40)] },
    seconds: 30,
    targetMs: 300,
    outage: true,
  },
};
