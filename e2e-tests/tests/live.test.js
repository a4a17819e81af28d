import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { FPS } from '../harness/footage.js';
import { startOrigin } from '../harness/origin.js';
import { rtmpIngest, startNats, startPublisher, untilState } from '../harness/publisher.js';
import { assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const LINK = { kbps: 5000, rttMs: 40 };
const HLS_JS = fs.readFileSync(createRequire(import.meta.url).resolve('hls.js/dist/hls.light.min.js'), 'utf8');

/** Opens `path` once the title `live` is on the air. The viewer can `publish` it again. */
async function visitLive(t, path, feed) {
  const { flags, url } = await rtmpIngest();
  let publisher;
  const publish = async (options) => {
    const started = (publisher = await startPublisher(url, options));
    t.after(() => started.stop());
  };
  const address = async (site) => {
    await publish(feed);
    await untilState(site, 'live', 'ready');
    return site + path;
  };
  return Object.assign(await visit(t, address, { flags, link: LINK }), { publish, publisher: () => publisher });
}

test('a live feed is joined at its edge, with frames in order and sound in sync, and again when it returns', async (t) => {
  const viewer = await visitLive(t, '/embed/live?autoplay=1');
  await viewer.until('probe.pictures.length > 60');
  const steady = await viewer.record(4);
  const behind = viewer.publisher().handed.length - steady.pictures.at(-1).number;
  (await viewer.since(0)).assertInOrder();
  assertWithin(behind / FPS, 0, 1.5, 'seconds behind the publisher');
  assertWithin(steady.speed, 0.9, 1.15, 'the speed');
  const delays = steady.soundDelaysMs;
  t.diagnostic(`${behind} frames behind; sound after picture, ms: ${delays.map(Math.round)}`);
  assert.ok(delays.length >= 3, `${delays.length} beeps were heard`);
  for (const delay of delays) assertWithin(delay, -60, 60, 'the delay of the sound');

  await viewer.publisher().stop();
  await viewer.until('player.offline', 20);
  await viewer.publish({ width: 320, height: 240, sound: false, first: 9000 });
  const back = await viewer.until('probe.pictures.at(-1).number > 9000', 20);
  await viewer.moving();
  (await viewer.since(back)).assertInOrder();
  assert.deepEqual(await viewer.run('[player.offline, player.error, player.videoWidth / player.videoHeight]'), [false, null, 4 / 3]);
});

test('hls.js plays a live feed to its end', async (t) => {
  const viewer = await visitLive(t, '/healthz');
  await viewer.run(HLS_JS);
  await viewer.run(() => {
    const video = document.body.appendChild(Object.assign(document.createElement('video'), { autoplay: true }));
    const hls = new window.Hls();
    window.faults = [];
    hls.on(window.Hls.Events.ERROR, (_, { fatal, details }) => fatal && window.faults.push(details));
    hls.loadSource('/hls/live/master.m3u8');
    hls.attachMedia(video);
  });
  await viewer.until('probe.pictures.at(-1)?.number > 45', 30);
  await viewer.publisher().stop();
  await viewer.until('player.ended', 30);
  const recording = await viewer.since(0);
  recording.assertInOrder();
  assertWithin(viewer.publisher().handed.length - recording.pictures.at(-1).number, 0, 15, 'frames left unseen');
  assert.deepEqual(await viewer.run('[faults, player.webkitAudioDecodedByteCount > 0]'), [[], true]);
});

test('a viewer whose origin is killed carries on at a peer, with the same feed from NATS', async (t) => {
  const [nats, ingest] = [await startNats(), await rtmpIngest()];
  t.after(() => nats.stop());
  const [home, peer] = [await startOrigin({ flags: [...nats.flags, ...ingest.flags] }), await startOrigin({ flags: nats.flags })];
  t.after(() => Promise.all([home.stop('SIGKILL'), peer.stop('SIGKILL')]));
  const publisher = await startPublisher(ingest.url);
  t.after(() => publisher.stop());
  const address = async (site) => {
    await Promise.all([site, peer.url].map((url) => untilState(url, 'live', 'ready')));
    return `${site}/embed/live?autoplay=1`;
  };
  const viewer = await visit(t, address, { flags: [...nats.flags, '--peer', peer.url] });
  await viewer.until('probe.pictures.length > 30');

  const killed = await viewer.now();
  await viewer.origin.stop('SIGKILL');
  const moved = await viewer.until(`player.currentOrigin === '${peer.url}'`);
  await viewer.moving();
  const [first] = (await viewer.since(moved)).pictures;
  t.diagnostic(`playing from the peer ${Math.round(first.at - killed)} ms after the kill`);
  assertWithin(first.at - killed, 0, 3000, 'the time to play from the peer');
  (await viewer.since(0)).assertInOrder();
});
