// One row with one player, from starting its server to its figures.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { h264 } from '../../harness/publisher.js';
import { Recording } from '../../harness/recording.js';
import { withServers } from '../testbed.js';
import { familyMegabytes, familySeconds } from '../usage.js';
import { breakdown, hearing, latencies, recovery, sightings } from './measures.js';
import { RECORDED_HEIGHT, recordedFeed } from './recorded.js';
import { OUTAGE, WARM_UP_SECONDS } from './rows.js';
import { BLOCK_MS, startWiredSpeaker } from './speaker.js';

/** The player cannot see the time before the origin, so its own target is this much under the row's. */
const PUBLISHER_MS = 50;
/** The last frames that were due may come this late. */
const GRACE_SECONDS = 0.5;
/** A recorded feed outlasts its row by this much, which covers the browser's start. */
const SPARE_SECONDS = 20;
/** Reading 1080p pixels at every animation frame would take much of a core. */
const RECORDED_STRIDE = 30;
const FEEDER_MS = 20_000;

/** The frames that the page's `<video>` has handed to the compositor so far. */
const presentedFrames = (tab) =>
  tab.page.evaluate(() => {
    const video = window.player.shadowRoot.querySelector('[part~=picture]');
    return new Promise((resolve) => {
      video.requestVideoFrameCallback((_, frame) => resolve(frame.presentedFrames));
      setTimeout(() => resolve(NaN), 1000);
    });
  });

/** Counters that are read at both ends of the measured time. */
async function readCounters(tab, server, row) {
  const { own, descendants } = familySeconds(server.pid);
  return {
    cpuSeconds: own + descendants,
    frames: row.recorded && (await presentedFrames(tab)),
    concealedMs: await tab.page.evaluate('window.concealedMs?.()'),
    seconds: performance.now() / 1000,
  };
}

async function watch(testbed, { server, feeder }, { row, feed, seed, seconds, speaker }) {
  const tab = await testbed.openTab({ probe: { audio: false, stride: row.recorded ? RECORDED_STRIDE : 1 } });
  await tab.page.setViewport({ width: feed.width, height: feed.height });
  const link = typeof row.link === 'function' ? row.link(seed) : row.link;
  await testbed.startLink(link);
  await tab.navigate();
  if (row.targetMs) {
    await tab.until('window.player', WARM_UP_SECONDS);
    await tab.page.evaluate(`window.player?.setAttribute('target-latency', ${(row.targetMs - PUBLISHER_MS) / 1000})`);
  }
  await testbed.until(WARM_UP_SECONDS);
  const before = await readCounters(tab, server, row);
  await testbed.until(WARM_UP_SECONDS + seconds / 2);
  const halfwayMegabytes = familyMegabytes(server.pid);
  await testbed.until(WARM_UP_SECONDS + seconds);
  const after = await readCounters(tab, server, row);
  await sleep(GRACE_SECONDS * 1000);

  const [probe, zero] = [await tab.recording(), await tab.page.evaluate('performance.timeOrigin')];
  feeder.send({});
  const [{ handed, looks }] = await once(feeder, 'message', { signal: AbortSignal.timeout(FEEDER_MS) });
  const shown = probe.frames.map((frame) => ({ ...frame, at: zero + frame.at }));
  const at = (second) => testbed.startedAt + second * 1000;
  const span = { from: at(WARM_UP_SECONDS), to: at(WARM_UP_SECONDS + seconds), targetMs: row.targetMs };
  const readable = new Recording({ frames: shown.filter(({ number }) => number !== null), audio: speaker.audio }, span.from, span.to);
  const rate = (name) => (after[name] - before[name]) / (after.seconds - before.seconds);
  const common = { cores: rate('cpuSeconds'), halfwayMegabytes, finalMegabytes: familyMegabytes(server.pid), stats: probe.stats.at(-1) };
  if (row.recorded) {
    const joinSeconds = probe.events.find(({ type }) => type === 'loadeddata')?.at / 1000;
    const meanLines = readable.frames.reduce((total, { height }) => total + height / readable.frames.length, 0);
    return { joinSeconds, fps: rate('frames'), meanLines, silentMs: hearing(readable, BLOCK_MS).silentMs, ...common };
  }
  const frames = sightings(shown, handed);
  const figures = latencies(frames, handed, span);
  return {
    joinSeconds: (frames[0]?.at - zero) / 1000,
    ...figures,
    ...(!row.muted && hearing(readable, BLOCK_MS)),
    ...(after.concealedMs !== undefined && { concealedMs: after.concealedMs - before.concealedMs }),
    ...(looks.length && breakdown(figures.medianMs, looks.filter((look) => look.at >= span.from), link.steps[0].latency_ms)),
    ...(row.outage && recovery(frames, { ...span, began: at(OUTAGE.from), ended: at(OUTAGE.from + OUTAGE.seconds) })),
    ...common,
    frames,
  };
}

/** `setup` has the origin's `binary`, a scratch `folder`, the `feed` with its `ffmpeg`, the `seed` and the `seconds`. */
export async function play(row, player, setup) {
  const { feed, seed, seconds } = setup;
  const file = row.recorded && recordedFeed(row.recorded, WARM_UP_SECONDS + seconds + SPARE_SECONDS);
  const outputs = (file ? player.copy : player.output(h264(feed.width, feed.height))).split(' ');
  const serve = async (namespace) => {
    const server = await player.start(namespace, { ...setup, flags: row.flags });
    const started = namespace.startScript(new URL('feeder.js', import.meta.url), JSON.stringify({ ...feed, outputs, file, title: player.title }));
    const feeder = await Promise.race([started, sleep(FEEDER_MS, undefined, { ref: false })]);
    if (!feeder) throw new Error(`the feed did not reach ${player.name}:\n${namespace.log}`);
    return { server, feeder };
  };
  const site = { port: player.port, path: player.path({ height: file ? RECORDED_HEIGHT : feed.height, muted: row.muted }) };
  const speaker = await startWiredSpeaker(setup.folder);
  try {
    return await withServers({ serve, site, speaker: speaker.address, seed }, (testbed, served) => watch(testbed, served, { ...setup, row, speaker }));
  } finally {
    await speaker.stop();
  }
}
