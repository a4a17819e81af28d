// Detects pauses of the whole machine. On a shared one the host can take the processors away for a moment, and then
// frames are late whatever Weir does.

import fs from 'node:fs';

const SAMPLE_MS = 100;
const MS_PER_TICK = 10;

/** The "steal" time so far: processor time that a hypervisor has withheld. It is zero where there is no `/proc/stat`. */
function stolenMs() {
  return fs.existsSync('/proc/stat') ? Number(fs.readFileSync('/proc/stat', 'utf8').split(/\s+/, 9)[8]) * MS_PER_TICK : 0;
}

/**
 * Samples the steal time, and how late this process's own timer fires.
 * @returns {() => number} Stops sampling, and gives the most milliseconds that were lost within one sample.
 */
export function watchForPauses() {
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
