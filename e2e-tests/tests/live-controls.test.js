import assert from 'node:assert/strict';
import { FPS } from '../harness/footage.js';
import { rtmpIngest, startPublisher, untilState } from '../harness/publisher.js';
import { assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const BADGE = 'player.shadowRoot.querySelector("[part=live]")';
const FOLLOWING = `${BADGE}?.matches('.following') && /^LIVE\\d+\\.\\d+ s$/.test(${BADGE}.textContent)`;
const SECOND_FEED = 5000;

test('a live title shows its latency, goes back and returns, says when it is offline, and plays again, in HLS too', async (t) => {
  const { flags, url } = await rtmpIngest();
  const viewer = await visit(t, '/', { flags, viewport: { width: 640, height: 480 } });
  let publisher = await startPublisher(url);
  t.after(() => publisher.stop());
  await untilState(viewer.origin.url, 'live', 'ready');
  await viewer.until('document.querySelector("li.live a[href=\'/watch/live\']")');
  await viewer.page.goto(`${viewer.relay.url}/embed/live?autoplay=1`);
  await viewer.until(`${FOLLOWING} && player.seekable.end(0) > 3`, 20);
  assert.deepEqual(await viewer.run('[player.live, player.duration === Infinity, player.liveLatency > 0]'), [true, true, true]);

  // A second player, which takes the browser for one without WebCodecs.
  await viewer.run('delete window.VideoDecoder, window.hls = document.body.appendChild(player.cloneNode()), hls.style.width = "1px"');
  await viewer.run('player.pause(), player.currentTime = 1.01');
  await viewer.until(`!player.seeking && !${BADGE}.matches('.following')`);
  // The feed's timeline starts at the first frame that the origin decodes.
  assertWithin(await viewer.run('probe.frames.at(-1).number'), FPS - 2, 1.5 * FPS, 'the frame a second into the feed');
  await viewer.run('player.play()');
  await viewer.moving();
  assert.match(await (await viewer.control('.time')).evaluate(({ textContent }) => textContent), /^−0:\d\d$/);
  await viewer.page.hover('weir-player');
  const newest = publisher.handed.length;
  await (await viewer.control('[part=live]')).click();
  await viewer.until(`${FOLLOWING} && probe.frames.at(-1).number > ${newest}`);
  await viewer.run('player.setAttribute("target-latency", "1")');
  await viewer.until('Math.abs(player.stats.live.target - 1) < 0.05');
  await viewer.until('hls.transport?.kind === "hls" && hls.live && hls.currentTime > 0.2 && hls.liveLatency > 0');

  await publisher.stop();
  await viewer.until(`player.offline && ${BADGE}.textContent === 'OFFLINE'`, 20);
  assert.match(await viewer.message(), /offline/);
  assert.deepEqual(await viewer.run('[player.paused, player.ended, player.error]'), [false, false, null]);
  publisher = await startPublisher(url, { width: 192, height: 144, first: SECOND_FEED });
  await viewer.until(`probe.frames.at(-1).number > ${SECOND_FEED + 10} && player.videoWidth === 192 && ${FOLLOWING}`, 20);
  await viewer.until('probe.audio.at(-1).peak > 0.05');
  assert.equal(await viewer.message(), '');
  await viewer.until('hls.videoWidth === 192 && hls.readyState === 4 && !hls.paused && !hls.offline', 20);
});
