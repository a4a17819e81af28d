import assert from 'node:assert/strict';
import { launchFirefox } from '../harness/browser.js';
import { CLIP, FPS } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser(launchFirefox);

test('Firefox plays on another site, switches resolution and seeks to the exact frame', async (t) => {
  const page = (origin) => `<script type="module" src="${origin}/weir.js"></script>
    <weir-player src="${origin}/watch/clip" autoplay controls latency="low" max-lines="144"></weir-player>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)), { link: { kbps: 5000, rttMs: 40 } });
  await viewer.until('probe.frames.at(-1)?.number > 45', 20);
  await viewer.run('player.removeAttribute("max-lines")');
  await viewer.until(`probe.frames.at(-1).height === ${CLIP.height}`, 20);
  const steady = await viewer.record(4);
  t.diagnostic(`${steady.fps.toFixed(1)} fps`);
  (await viewer.since(0)).assertInOrder();
  assertTiming(t, steady.fps, 0.85 * FPS, FPS + 1, 'the frame rate');
  assertTiming(t, steady.speed, 0.97, 1.03, 'the speed');

  await viewer.control('[aria-label=Pause]');
  await viewer.run('player.pause(); player.currentTime = 70.51');
  await viewer.until('!player.seeking && probe.frames.at(-1).number > 2000');
  assert.equal(await viewer.run('probe.frames.at(-1).number'), 2115);
});
