import assert from 'node:assert/strict';
import { slowDecoder } from '../harness/decoders.js';
import { CLIP, FPS } from '../harness/footage.js';
import { assertNoSilence, assertTiming, median } from '../harness/recording.js';
import { askingFor } from '../harness/tamper.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';
const AT_THE_TOP = `probe.frames.at(-1)?.height === ${CLIP.height}`;
const BELOW_THE_TOP = `probe.frames.at(-1).height < ${CLIP.height}`;

test('on 5 Mbit/s, 400 kbit/s and 5 Mbit/s the resolution falls and returns, with unbroken sound', async (t) => {
  const viewer = await visit(t, PLAY, { link: { kbps: 5000, rttMs: 60, queueBytes: 60_000 } });
  const from = await viewer.until(`${AT_THE_TOP} && probe.frames.at(-1).number > 30`);
  viewer.relay.shape({ kbps: 400 });
  const fell = await viewer.until(BELOW_THE_TOP, 40);
  await viewer.record(2);
  viewer.relay.shape({ kbps: 5000 });
  const rose = await viewer.until(AT_THE_TOP, 40);
  await viewer.record(0.5);

  const whole = await viewer.since(from);
  t.diagnostic(`down after ${Math.round(fell - from)} ms; up ${Math.round(rose - fell - 2000)} ms after the link`);
  t.diagnostic(`${whole.fps.toFixed(1)} fps, longest hold ${Math.round(whole.longestHoldMs)} ms`);
  // A black frame is unreadable, and a repeated one is out of order.
  whole.assertInOrder();
  for (const [before, after] of whole.switches) assertTiming(t, after.at - before.at, 0, 150, 'the pause at a switch');
  assertNoSilence(t, whole);
  t.timing(() => assert.ok(!whole.eventTypes.includes('waiting'), 'playback stalled'));
});

test('the origin sends what the player asks for, though the link has room for more', async (t) => {
  const viewer = await visit(t, PLAY, { link: { kbps: 10_000, rttMs: 20 }, worker: askingFor(1) });
  await viewer.until('probe.frames.at(-1)?.number > 60');
  const played = await viewer.record(2);
  assert.deepEqual([...new Set(played.frames.map(({ height }) => height))], [240]);
  // Only the datagrams were changed: the player's own choice is higher.
  assert.ok(await viewer.run("player.stats.loops['abr.rendition'] > 1"));
});

test('an unsteady link is insured, and the buffer outlasts an outage and the new connection after it', async (t) => {
  const viewer = await visit(t, PLAY, { link: { kbps: 1000, rttMs: 40, queueBytes: 30_000 } });
  await viewer.until('probe.frames.at(-1)?.number > 90');
  viewer.relay.shape({ kbps: 300 });
  await viewer.until('player.stats.target === 120');
  viewer.relay.shape({ kbps: 1200 });
  const from = await viewer.until('player.stats.buffered > 20', 20);
  viewer.relay.shape({ down: true });
  await viewer.record(6);
  viewer.relay.shape({ down: false, kbps: 5000 });
  await viewer.until('player.stats.pathChanges > 0', 15);
  await viewer.record(3);
  await viewer.until(AT_THE_TOP, 20);

  const whole = await viewer.since(from);
  whole.assertInOrder();
  assert.ok(!whole.eventTypes.includes('waiting'), 'playback stalled');
  assert.ok(whole.stats.every(({ buffered }) => buffered > 5), 'the buffer was dropped');
  assertTiming(t, whole.longestHoldMs, 0, 250, 'the longest hold');
});

test('a link too slow for the lowest rung thins the frames and keeps the sound', async (t) => {
  const viewer = await visit(t, PLAY, { link: { kbps: 190, rttMs: 60, queueBytes: 20_000 } });
  await viewer.until('probe.frames.at(-1)?.number > 120', 20);
  const played = await viewer.record(5);
  t.diagnostic(`${played.fps.toFixed(1)} fps`);
  played.assertInOrder();
  assertTiming(t, played.fps, 3, 0.9 * FPS, 'the frame rate');
  assert.equal(played.frames.at(-1).height, 144);
  const fetched = await viewer.run(() => performance.getEntriesByType('resource').map(({ name }) => name).join());
  assert.match(fetched, /extras\.js/);
  assert.doesNotMatch(fetched, /poster/);
});

test('a decoder that is slow at any size makes the origin send fewer frames', async (t) => {
  const viewer = await visit(t, `${PLAY}&latency=low&max-lines=144`, { worker: slowDecoder({ fixedMs: 66 }) });
  await viewer.until(`probe.stats.at(-1)?.wanted.frameRate < 20 && player.currentTime > 5`, 20);
  const played = await viewer.record(4);
  const sent = played.rateOf((stats) => stats.origin.framesSent);
  t.diagnostic(`${sent.toFixed(1)} fps sent, ${played.fps.toFixed(1)} shown, of the 15 that it can decode`);
  played.assertInOrder();
  assertTiming(t, sent, 8, 20, 'the rate sent');
  assertTiming(t, played.fps, 8, 16, 'the rate shown');
  assertNoSilence(t, played);
});

test('a decoder that is slow for large pictures gets smaller ones', async (t) => {
  const viewer = await visit(t, PLAY, { worker: slowDecoder({ msPer360p: 60 }) });
  await viewer.until(AT_THE_TOP);
  await viewer.until(BELOW_THE_TOP, 25);
  await viewer.until(`${BELOW_THE_TOP} && probe.stats.at(-1).displayRate > 25`, 20);
  const played = await viewer.record(2);
  assertTiming(t, played.fps, 22, FPS + 1, 'the frame rate');
  (await viewer.since(0)).assertInOrder();
});

test('latency="low" holds a small buffer where the default grows a deep one', async (t) => {
  const viewer = await visit(t, `${PLAY}&latency=low`, { link: { kbps: 5000, rttMs: 40 } });
  await viewer.until('probe.frames.at(-1)?.number > 60');
  const low = await viewer.record(4);
  const held = median(low.stats.map(({ buffered }) => buffered));
  t.diagnostic(`${held.toFixed(3)} s held, ${low.fps.toFixed(1)} fps`);
  low.assertInOrder();
  assertTiming(t, held, 0.01, 0.6, 'the buffer');
  assertTiming(t, low.fps, 0.9 * FPS, FPS + 1, 'the frame rate');
  assertNoSilence(t, low);

  await viewer.run('player.latency = "normal"');
  await viewer.until('player.buffered.length && player.buffered.end(0) - player.currentTime > 3');
});

test('a small player gets a small picture, and a larger one when it grows', async (t) => {
  const viewer = await visit(t, `${PLAY}&latency=low`, { viewport: { width: 240, height: 135 } });
  await viewer.until('probe.frames.at(-1)?.number > 75');
  assert.deepEqual([...new Set((await viewer.since(0)).frames.map(({ height }) => height))], [144]);
  await viewer.page.setViewport({ width: 640, height: 360 });
  await viewer.until(AT_THE_TOP, 15);
});
