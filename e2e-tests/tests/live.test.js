import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { FPS } from '../harness/footage.js';
import { rtmpIngest, startPublisher, untilState } from '../harness/publisher.js';
import { assertInSync, assertTiming, assertWithin } from '../harness/recording.js';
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
  await viewer.until('probe.frames.length > 60');
  const steady = await viewer.record(4);
  const behind = viewer.publisher().handed.length - steady.frames.at(-1).number;
  (await viewer.since(0)).assertInOrder();
  assertTiming(t, behind / FPS, 0, 1.5, 'seconds behind the publisher');
  assertTiming(t, steady.speed, 0.9, 1.15, 'the speed');
  t.diagnostic(`${behind} frames behind`);
  assertInSync(t, steady, 3, { early: 60, late: 90 });

  await viewer.publisher().stop();
  await viewer.until('player.offline', 20);
  await viewer.publish({ width: 320, height: 240, audio: false, first: 9000 });
  const back = await viewer.until('probe.frames.at(-1).number > 9000', 20);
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
  await viewer.until('probe.frames.at(-1)?.number > 45', 30);
  await viewer.publisher().stop();
  await viewer.until('player.ended', 30);
  const recording = await viewer.since(0);
  recording.assertInOrder();
  assertWithin(viewer.publisher().handed.length - recording.frames.at(-1).number, 0, 15, 'frames left unseen');
  assert.deepEqual(await viewer.run('[faults, player.webkitAudioDecodedByteCount > 0]'), [[], true]);
});
