import assert from 'node:assert/strict';
import { failingDecoder } from '../harness/decoders.js';
import { FPS } from '../harness/footage.js';
import { startOrigin } from '../harness/origin.js';
import { assertNoSilence, assertTiming, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';
const saying = (words) => `player.shadowRoot.querySelector('[part=message]').textContent.includes('${words}')`;

test('after the origin dies and restarts with a new certificate, playing carries on from the same place', async (t) => {
  const viewer = await visit(t, `${PLAY}&latency=low&t=20`);
  await viewer.until('probe.frames.at(-1)?.number > 630');
  await viewer.origin.stop('SIGKILL');
  await viewer.until(saying('Reconnecting'));
  const [from, last] = await viewer.run('[performance.now(), probe.frames.at(-1).number]');
  viewer.origin = await startOrigin({ port: viewer.origin.port });
  await viewer.moving(15);

  const resumed = await viewer.since(from);
  assertWithin(resumed.frames[0].number - last, -1, FPS / 2, 'frames skipped');
  assert.equal(await viewer.message(), '');
  await viewer.record(1);
  assertNoSilence(t, await viewer.record(1));
});

test('a decoder that the browser takes away is rebuilt', async (t) => {
  const viewer = await visit(t, PLAY, { worker: failingDecoder(100) });
  await viewer.until('probe.frames.at(-1)?.number > 130');
  assert.equal(await viewer.run('player.error'), null);
  assertTiming(t, (await viewer.since((await viewer.since(0)).frames[0].at)).longestHoldMs, 0, 1000, 'the pause');
});

test('a decoder that keeps failing is left for HLS, which carries on from the same place', async (t) => {
  const viewer = await visit(t, `${PLAY}&t=20`, { worker: failingDecoder(1) });
  await viewer.until('player.transport?.kind === "hls"');
  assert.match(await viewer.run('player.transport.reason'), /cannot decode/);
  await viewer.moving();
  assertWithin(await viewer.run('player.currentTime'), 20, 23, 'the position');
  assert.deepEqual([await viewer.message(), await viewer.run('player.error')], ['', null]);
});

test('an unknown title is a 404, a message and an error event, and the origin serves on', async (t) => {
  const viewer = await visit(t, '/watch/nothing');
  assert.equal(viewer.response.status(), 404);
  await viewer.until('probe.events.some(({ type }) => type === "error")');
  assert.deepEqual(await viewer.run('[player.error.kind, player.error.code]'), ['unknown-title', 4]);
  assert.match(await viewer.message(), /no (such )?title/i);
  await viewer.run('player.src = "/watch/clip"');
  await viewer.moving();
  assert.equal(await viewer.message(), '');
});

test('with no way to the origin there is a message, and trying again works once there is one', async (t) => {
  const viewer = await visit(t, '/embed/clip?preload=none');
  await viewer.control('.play');
  await viewer.origin.stop('SIGKILL');
  await viewer.run('player.play().catch(() => {})');
  await viewer.until('player.error?.kind === "network"', 15);
  assert.match(await viewer.message(), /origin/);
  viewer.origin = await startOrigin({ port: viewer.origin.port });
  await (await viewer.control('.play[aria-label="Try again"]')).click();
  await viewer.moving();
});

test('a newcomer to a full origin is told its place, and plays when a viewer leaves', async (t) => {
  const viewer = await visit(t, PLAY, { flags: ['--max-viewers', '1'] });
  await viewer.moving();
  // The probe follows the first player in the page.
  await viewer.run('window.admitted = player; document.body.prepend(player.cloneNode())');
  await viewer.until(saying('number 1 in line'));
  const before = await viewer.run('admitted.currentTime');
  await viewer.until(`admitted.currentTime > ${before + 1}`);
  await viewer.run('admitted.remove()');
  await viewer.until('player.currentTime > 0.5', 5);
  assert.equal(await viewer.message(), '');
});
