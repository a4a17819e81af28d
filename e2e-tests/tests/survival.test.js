import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { FPS } from '../harness/footage.js';
import { assertNoSilence, assertTiming, assertWithin, median } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';
const LAST_NUMBER = 'probe.frames.at(-1).number';

test('playing carries on from the same place after an address change, and after a 10 s outage', async (t) => {
  // The relay passes TCP even when it is down.
  const viewer = await visit(t, `${PLAY}&latency=low`, { worker: 'delete self.WebSocket', link: { kbps: 5000, rttMs: 40 } });
  await viewer.until('probe.frames.at(-1)?.number > 30');
  viewer.relay.rebind();
  await viewer.until('player.stats.pathChanges === 1');
  await viewer.moving();

  viewer.relay.shape({ down: true });
  await sleep(10_000);
  const [from, last] = await viewer.run(`[performance.now(), ${LAST_NUMBER}]`);
  viewer.relay.shape({ down: false });
  await viewer.moving(15);
  assertWithin((await viewer.since(from)).frames[0].number - last, 0, FPS / 2, 'frames skipped');
  assert.equal(await viewer.run('player.error'), null);
});

test('a page that was frozen, as in a laptop’s sleep, carries on from the same place', async (t) => {
  const viewer = await visit(t, PLAY);
  await viewer.until('player.stats?.buffered > 8');
  const lifecycle = await viewer.page.createCDPSession();
  const last = await viewer.run(LAST_NUMBER);
  await lifecycle.send('Page.setWebLifecycleState', { state: 'frozen' });
  await sleep(6000);
  await lifecycle.send('Page.setWebLifecycleState', { state: 'active' });
  await sleep(500);
  assertTiming(t, (await viewer.run('player.currentTime')) - last / FPS, 0, 2.5, 'the seconds played');
  await viewer.until(`player.currentTime > ${last / FPS + 3}`);
});

test('sound goes on in a hidden tab, and the picture returns in sync', async (t) => {
  const viewer = await visit(t, PLAY);
  await viewer.until('probe.frames.at(-1)?.number > 30');
  await (await viewer.context.newPage()).bringToFront();
  await viewer.until('document.hidden');
  await sleep(500);
  const hidden = await viewer.record(2);
  assertNoSilence(t, hidden);
  assert.equal(hidden.rateOf(({ framesShown }) => framesShown), 0);

  await viewer.page.bringToFront();
  await viewer.moving();
  const back = await viewer.record(3);
  back.assertInOrder();
  assertTiming(t, median(back.audioDelaysMs), -45, 45, 'the delay of the audio');
});

test('a pause resumes at the next frame after the player’s clock has gone on for an hour', async (t) => {
  const viewer = await visit(t, `${PLAY}&muted=1`);
  await viewer.until('probe.frames.at(-1)?.number > 30');
  await viewer.run('player.pause()');
  await viewer.record(0.5);
  await viewer.page.workers()[0].evaluate(() => {
    const now = performance.now.bind(performance);
    performance.now = () => now() + 3_600_000;
  });
  await viewer.record(1.5);
  const [from, last] = await viewer.run(`[performance.now(), ${LAST_NUMBER}]`);
  await viewer.run('player.play()');
  await viewer.moving();
  const resumed = await viewer.since(from);
  resumed.assertInOrder();
  assertWithin(resumed.frames[0].number - last, 0, 3, 'frames skipped');
  assertTiming(t, (await viewer.record(1)).speed, 0.9, 1.1, 'the speed');
});
