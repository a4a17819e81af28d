import assert from 'node:assert/strict';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLIP, FPS } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { CUE, OTHER_HERTZ, tracksFolder } from '../harness/tracks.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const MEDIA_CHROME = path.join(path.dirname(fileURLToPath(import.meta.resolve('media-chrome'))), 'iife/all.js');
const SUBTITLES = 'player.shadowRoot.querySelector("[part=subtitles]").textContent';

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
  await viewer.until(`probe.frames.at(-1).number > ${40 * FPS}`);
  for (const button of ['media-mute-button', 'media-playback-rate-button']) await viewer.page.click(button);
  await viewer.until(`player.muted && ${says('media-playback-rate-button', 'mediaplaybackrate')} === '2'`);
  await viewer.record(0.5);
  assertTiming(t, (await viewer.record(1)).speed, 1.8, 2.2, 'the speed');
  await viewer.page.click('media-play-button');
  await viewer.until(`player.paused && ${says('media-play-button', 'mediapaused')} !== null`);
});

test('Media Chrome’s menus choose the captions, the audio and the quality', async (t) => {
  const menus = ['captions', 'audio-track', 'rendition'].map((name) => `media-${name}-menu`);
  const page = (origin) => `<script src="${origin}/weir.js"></script>
    <media-controller autohide="-1" style="width:600px"><weir-player slot="media" src="${origin}/watch/film" autoplay></weir-player>
    ${menus.map((menu) => `<${menu} hidden anchor="auto"></${menu}>`).join('')}
    <media-control-bar>${menus.map((menu) => `<${menu}-button></${menu}-button>`).join('')}<media-pip-button></media-pip-button></media-control-bar>
    </media-controller>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)), { flags: [tracksFolder()], viewport: { width: 640, height: 480 } });
  await viewer.page.addScriptTag({ path: MEDIA_CHROME });
  async function choose(menu, label) {
    const item = `[...document.querySelector('${menu}').items].find((item) => item.textContent.includes('${label}'))`;
    await viewer.until(item);
    await viewer.page.click(`${menu}-button`);
    await viewer.until(`getComputedStyle(document.querySelector('${menu}')).opacity === '1'`);
    await (await viewer.page.evaluateHandle(item)).click();
    await viewer.until(`${item}.checked && getComputedStyle(document.querySelector('${menu}')).opacity === '0'`);
  }
  await choose('media-audio-track-menu', 'Hum');
  await viewer.until(`probe.audio.length > 40 && probe.audio.slice(-40).every(({ hertz }) => Math.abs(hertz - ${OTHER_HERTZ}) < 200)`);
  await choose('media-rendition-menu', '240p');
  await viewer.until('probe.frames.at(-1).height === 240');
  await choose('media-captions-menu', await viewer.run('player.textTracks[0].label'));
  await viewer.run('player.pause(), player.currentTime = 10.5');
  await viewer.until(`${SUBTITLES} === '${CUE}'`);
  await choose('media-captions-menu', 'Off');
  await viewer.until(`${SUBTITLES} === '' && !player.hasAttribute('subtitles')`);
  await viewer.page.click('media-pip-button');
  await viewer.until('document.querySelector("media-pip-button").hasAttribute("mediaispip")');
});

test('played and <track> children behave as they do in a <video>', async (t) => {
  const page = (origin) => `<script src="${origin}/weir.js"></script>
    <weir-player src="${origin}/watch/clip" controls><track default label="Notes" src="notes.vtt"><track kind="metadata" src="notes.vtt"></weir-player>`;
  const notes = 'WEBVTT\n\nfirst\n00:00.300 --> 00:00.900\n<b>One</b><img src=x onerror="window.ran = true">\n';
  const viewer = await visit(t, (origin) => otherSite(t, page(origin), { '/notes.vtt': notes }));
  await viewer.control('[name=Subtitles]');
  await viewer.run(`window.heard = []; const { track } = player.lastChild; track.mode = 'hidden';
    track.oncuechange = () => heard.push([...track.activeCues].map(({ id }) => id))`);
  assert.deepEqual(await viewer.run('[player.played.length, [...player.textTracks].map(({ mode }) => mode)]'), [0, ['showing', 'hidden']]);
  await viewer.run('player.play()');
  await viewer.until(`${SUBTITLES} === 'One' && player.shadowRoot.querySelector('[part=subtitles] b')`);
  await viewer.until('player.currentTime > 1');
  assert.deepEqual(await viewer.run(`[heard, ${SUBTITLES}, window.ran ?? false]`), [[['first'], []], '', false]);

  await viewer.run('player.currentTime = 50');
  await viewer.until('player.currentTime > 51');
  const played = await viewer.run('[0, 1].flatMap((index) => [player.played.start(index), player.played.end(index)])');
  assert.deepEqual(played.map((seconds) => Math.floor(seconds + 0.05)), [0, 1, 50, 51]);
  await viewer.run('player.replaceChildren()');
  await viewer.until('player.textTracks.length === 0 && !player.shadowRoot.querySelector("[name=Subtitles]")');
});

test('a page that runs the media session itself keeps it', async (t) => {
  const page = (origin) => `<script>navigator.mediaSession.metadata = new MediaMetadata({ title: 'Its own' })</script>
    <script src="${origin}/weir.js"></script><weir-player src="${origin}/watch/clip" autoplay></weir-player>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)));
  await viewer.until('player.audioTracks.length');
  await viewer.moving();
  assert.equal(await viewer.run('navigator.mediaSession.metadata.title'), 'Its own');
  await viewer.run('navigator.mediaSession.metadata = null, player.pause(), player.play()');
  await viewer.until('navigator.mediaSession.metadata?.title === "clip"');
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
