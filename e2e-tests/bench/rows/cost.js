// The whole browser's processor time and memory at the top rung. Nothing reads pixels until the measuring is over.

import { FPS } from '../../harness/footage.js';
import { TITLE } from '../footage.js';
import { LINKS } from '../links.js';
import { deliveredKbps, framesOf, mean, slope, sum } from '../measures.js';
import { cpuSeconds, megabytes, threadSeconds } from '../usage.js';

const CPU_SECONDS = { from: 15, to: 35 };
const MEMORY_SAMPLE_SECONDS = 10;
/** The share of a memory run in which buffers and caches may still fill. */
const WARM_UP = 1 / 6;

/** Shows that the player was doing the work: its picture's size and rate, and how far behind the clock it is. */
async function spotCheck(tab) {
  const recording = await tab.spotCheck(2);
  const frames = framesOf(recording);
  const { at, number } = frames.at(-1) ?? {};
  return {
    fps: frames.length / recording.seconds,
    meanLines: mean(frames.map(({ height }) => height)),
    behindSeconds: (at / 1000 - number / FPS) % TITLE.seconds,
  };
}

export async function cpu(testbed) {
  const { from, to } = CPU_SECONDS;
  const { network } = testbed;
  const tab = await testbed.openTab();
  await testbed.startLink(LINKS.steady);
  await tab.navigate();
  const sampleAt = async (seconds) => {
    await testbed.until(seconds);
    return { at: performance.now(), kinds: cpuSeconds(network.viewer), threads: threadSeconds(network.viewer) };
  };
  const [before, after] = [await sampleAt(from), await sampleAt(to)];
  const percents = (part) =>
    Object.entries(after[part]).map(([name, spent]) => [name, (1e5 * (spent - (before[part][name] ?? 0))) / (after.at - before.at)]);
  return {
    cpuPercent: sum(percents('kinds').map(([, percent]) => percent)),
    threads: Object.fromEntries(percents('threads').filter(([, percent]) => percent >= 0.2)),
    kbps: deliveredKbps(await network.record(), tab.url.hostname, from, to),
    ...(await spotCheck(tab)),
  };
}

export async function memory(testbed, minutes) {
  // A small window spares the processor, and changes nothing about what is downloaded and decoded.
  const tab = await testbed.openTab({ scale: 1 / 4 });
  tab.url.searchParams.set('loop', '1');
  await testbed.startLink(LINKS.clean);
  await tab.navigate();
  const samples = [];
  for (let at = MEMORY_SAMPLE_SECONDS; at <= minutes * 60; at += MEMORY_SAMPLE_SECONDS) {
    await testbed.until(at);
    samples.push([at / 60, megabytes(testbed.network.viewer)]);
  }
  const series = samples.map(([minute, kinds]) => [minute, sum(Object.values(kinds))]);
  const settled = series.filter(([minute]) => minute >= minutes * WARM_UP);
  return {
    minutes,
    megabytes: mean(settled.map(([, size]) => size)),
    megabytesPerMinute: slope(settled),
    kbps: deliveredKbps(await testbed.network.record(), tab.url.hostname, 0, minutes * 60),
    ...(await spotCheck(tab)),
    series,
    kinds: samples.map(([, kinds]) => kinds),
  };
}
