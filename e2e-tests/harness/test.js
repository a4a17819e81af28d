// `test`, for measurements in real time. On a shared machine the host can take the processors away for a moment, and
// then frames are late whatever Weir does. A failure during such a moment is void, and the test is run again. A failure
// on an undisturbed machine stands, as does a third one.

import fs from 'node:fs';
import { test as once } from 'node:test';

const MAX_RUNS = 3;
const SAMPLE_MS = 100;
/** More than a frame's time, lost within one sample. */
const DISTURBING_MS = 40;
const MS_PER_TICK = 10;

/** The processor time that the host has withheld, where Linux tells. */
function stolenMs() {
  return fs.existsSync('/proc/stat') ? Number(fs.readFileSync('/proc/stat', 'utf8').split(/\s+/, 9)[8]) * MS_PER_TICK : 0;
}

/** Gives a function that stops watching, and tells the most time that was stolen, or that this process was held up. */
function watchMachine() {
  let [at, stolen, worst] = [performance.now(), stolenMs(), 0];
  const timer = setInterval(() => {
    const [now, total] = [performance.now(), stolenMs()];
    [at, stolen, worst] = [now, total, Math.max(worst, now - at - SAMPLE_MS, total - stolen)];
  }, SAMPLE_MS);
  return () => {
    clearInterval(timer);
    return Math.round(worst);
  };
}

/** Runs `body` and then what it left to do after, and gives the first error. */
async function attempt(t, body) {
  const [afterwards, errors] = [[], []];
  const after = (step) => afterwards.push(step);
  const context = { name: t.name, diagnostic: t.diagnostic.bind(t), skip: t.skip.bind(t), after };
  const run = (step) => Promise.resolve(context).then(step).catch((error) => errors.push(error));
  await run(body);
  for (const step of afterwards) await run(step);
  return errors[0];
}

export function test(name, body) {
  return once(name, async (t) => {
    for (let runs = 1; ; runs++) {
      const stopWatching = watchMachine();
      const error = await attempt(t, body);
      const lostMs = stopWatching();
      if (!error) return;
      if (lostMs < DISTURBING_MS || runs === MAX_RUNS) throw error;
      t.diagnostic(`run ${runs} is void, since the machine lost ${lostMs} ms at once: ${error.message.split('\n')[0]}`);
    }
  });
}
