import assert from 'node:assert/strict';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLIP, FPS } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const MEDIA_CHROME = path.join(path.dirname(fileURLToPath(import.meta.resolve('media-chrome'))), 'iife/index.js');

test('Media Chrome drives the element, unmodified', async (t) => {
  const page = (origin) => `<script src="${origin}/weir.js"></script>
    <media-controller autohide="-1" style="width:600px"><weir-player slot="media" src="${origin}/watch/clip"></weir-player>
    <media-control-bar><media-play-button></media-play-button><media-mute-button></media-mute-button>
    <media-time-range></media-time-range><media-playback-rate-button rates="1 2"></media-playback-rate-button>
    </media-control-bar></media-controller>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)), { viewport: { width: 640, height: 480 } });
  const says = (tag, attribute) => `document.querySelector('${tag}').getAttribute('${attribute}')`;
  await viewer.page.addScriptTag({ path: MEDIA_CHROME });
  await viewer.until(`Math.round(${says('media-time-range', 'mediaduration')}) === ${CLIP.seconds}`);

  await viewer.page.click('media-play-button');
  await viewer.moving();
  await viewer.until(`${says('media-play-button', 'mediapaused')} === null && ${says('media-time-range', 'mediacurrenttime')} > 0.2`);
  await viewer.page.click('media-time-range');
  await viewer.until(`probe.pictures.at(-1).number > ${40 * FPS}`);
  for (const button of ['media-mute-button', 'media-playback-rate-button']) await viewer.page.click(button);
  await viewer.until(`player.muted && ${says('media-playback-rate-button', 'mediaplaybackrate')} === '2'`);
  await viewer.record(0.5);
  assertWithin((await viewer.record(1)).speed, 1.8, 2.2, 'the speed');
  await viewer.page.click('media-play-button');
  await viewer.until(`player.paused && ${says('media-play-button', 'mediapaused')} !== null`);
});

test('with preload="none" a poster stands, and nothing streams until play', async (t) => {
  const page = (origin) => `<script src="${origin}/weir.js"></script>
    <weir-player src="${origin}/watch/clip" poster="${origin}/poster/clip" preload="none" controls></weir-player>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)));
  const poster = 'player.shadowRoot.querySelector("[part=poster]")';
  await viewer.until(`${poster}.naturalWidth && !${poster}.hidden`);
  const button = await viewer.control('.big:not([hidden])');
  assert.deepEqual([await viewer.run('player.networkState'), viewer.page.workers().length, viewer.relay.counts.delivered], [1, 0, 0]);
  await button.click();
  await viewer.moving();
  assert.deepEqual(await viewer.run(`[${poster}.hidden, player.networkState]`), [true, 2]);
});
