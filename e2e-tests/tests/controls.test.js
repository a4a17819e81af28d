import assert from 'node:assert/strict';
import { assertAccessible } from '../harness/accessibility.js';
import { CLIP, FPS, TONE } from '../harness/footage.js';
import { assertTiming, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { CUE, OTHER_HERTZ, ripFolder, tracksFolder } from '../harness/tracks.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const SUBTITLES = 'player.shadowRoot.querySelector("[part=subtitles]").textContent';

async function choose(viewer, name, label) {
  await (await viewer.control(`.menu select[name="${name}"]`)).select(label);
}

async function press(viewer, selector) {
  await viewer.page.hover('weir-player');
  await (await viewer.control(selector)).click();
}

test('the menu sets the sound track, the subtitles and the quality, and the seek bar previews', async (t) => {
  const viewer = await visit(t, '/embed/film?autoplay=1', { flags: [tracksFolder()] });
  await viewer.until('probe.frames.at(-1)?.number > 20');
  assertWithin((await viewer.record(0.5)).hertz, 0.9 * TONE.hertz, 1.1 * TONE.hertz, 'the first track’s pitch');
  await press(viewer, '.settings');
  await choose(viewer, 'Audio', 'Hum');
  await choose(viewer, 'Quality', '240p');
  await viewer.until(`probe.frames.at(-1).height === 240 && probe.audio.slice(-40).every(({ hertz }) => hertz > 300 && hertz < 700)`);
  assertWithin((await viewer.record(0.5)).hertz, 0.9 * OTHER_HERTZ, 1.1 * OTHER_HERTZ, 'the second track’s pitch');
  (await viewer.since(0)).assertInOrder();

  await choose(viewer, 'Subtitles', await viewer.run('player.shadowRoot.querySelector("[name=Subtitles]").options[1].text'));
  await viewer.run('player.currentTime = 9.3');
  for (const [shown, second] of [[SUBTITLES, 10], [`!${SUBTITLES}`, 11]]) {
    await viewer.until(shown);
    assertTiming(t, await viewer.run('player.currentTime'), second, second + 0.5, 'the cue’s edge');
    if (second === 10) assert.deepEqual(await viewer.run(`[${SUBTITLES}, window.ran ?? false]`), [CUE, false]);
  }

  await choose(viewer, 'Prefer', 'Sharpness');
  await choose(viewer, 'Latency', 'Low');
  await viewer.until('player.stats.target < 2 && player.getAttribute("scale-down") === "0.25"');
  await (await viewer.control('.seek')).hover();
  const [time, sprite] = await (await viewer.control('.preview:not([hidden])')).evaluate(
    (preview) => [preview.textContent, preview.firstChild.style.backgroundImage.slice(5, -2)],
  );
  assert.match(time, /^0:(09|10)$/);
  assert.equal((await fetch(sprite)).headers.get('content-type'), 'image/jpeg');
});

test('forced subtitles follow the audio until the viewer chooses, and chapters show on the seek bar', async (t) => {
  const viewer = await visit(t, '/embed/film', { flags: [ripFolder()] });
  await viewer.until(`player.shadowRoot.querySelector('[part=subtitles]') && ${SUBTITLES} === 'en.forced'`);
  await press(viewer, '.settings');
  await choose(viewer, 'Audio', 'French (Stereo)');
  await viewer.until(`${SUBTITLES} === 'fr.forced'`);
  await choose(viewer, 'Subtitles', 'Off');
  await choose(viewer, 'Audio', 'English (Stereo)');
  await viewer.until(`player.readyState > 1 && !${SUBTITLES}`);
  assert.equal(await viewer.run('player.getAttribute("subtitles")'), null);

  const marks = await viewer.run('[...player.shadowRoot.querySelectorAll(".chapters i")].map(({ style }) => Math.round(parseFloat(style.left)))');
  assert.deepEqual(marks, [25, 50]);
  const { x, y, width } = await (await viewer.control('.seek')).boundingBox();
  await viewer.page.mouse.move(x + 0.4 * width, y + 10);
  await viewer.until('player.shadowRoot.querySelector(".preview p").textContent === "<b>Middle</b>"');
});

test('fast-forward and rewind show keyframes, and play goes on from the last', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1&t=50');
  await viewer.moving();
  for (const [button, direction] of [['.forward', 1], ['.rewind', -1]]) {
    await press(viewer, button);
    await viewer.record(0.4);
    const scanned = await viewer.record(1.5);
    assert.ok(scanned.frames.length >= 3 && scanned.frames.every(({ number }) => number % FPS === 0));
    assertTiming(t, scanned.speed * direction, 5, 11, 'the speed');
  }
  await press(viewer, '.play');
  await viewer.moving();
  assertTiming(t, (await viewer.record(1)).speed, 0.9, 1.1, 'the speed');
});

test('the media keys, picture-in-picture, full screen and a double tap work', async (t) => {
  function recordHandlers() {
    const set = MediaSession.prototype.setActionHandler;
    window.handlers = {};
    MediaSession.prototype.setActionHandler = function record(action, handler) {
      set.call(this, action, (window.handlers[action] = handler));
    };
  }
  const viewer = await visit(t, '/embed/clip?autoplay=1', { prepare: recordHandlers, viewport: { width: 640, height: 360, hasTouch: true } });
  await viewer.until('navigator.mediaSession.metadata?.title === "clip" && navigator.mediaSession.playbackState === "playing"');
  await viewer.until('navigator.mediaSession.metadata.artwork[0]?.src.endsWith("/poster/clip")');
  await viewer.run('handlers.seekto({ seekTime: 40 }); handlers.pause()');
  await viewer.until(`probe.frames.at(-1).number === ${40 * FPS} && navigator.mediaSession.playbackState === "paused"`);

  const [touch, first] = [await viewer.page.createCDPSession(), Date.now() / 1000];
  // Explicit timestamps, so that a busy machine cannot turn the double tap into two single ones.
  for (const [index, type] of ['touchStart', 'touchEnd', 'touchStart', 'touchEnd'].entries()) {
    const touchPoints = type === 'touchStart' ? [{ x: 600, y: 100 }] : [];
    await touch.send('Input.dispatchTouchEvent', { type, touchPoints, timestamp: first + 0.05 * index });
  }
  await viewer.until(`probe.frames.at(-1).number === ${50 * FPS}`);

  await press(viewer, '.pip');
  await viewer.until('player.shadowRoot.pictureInPictureElement');
  await press(viewer, '.pip');
  await press(viewer, '.full');
  await viewer.until('document.fullscreenElement === player');
});

test('the watch page shares a moment, squeezes the link, and has no serious accessibility fault', async (t) => {
  const viewer = await visit(t, '/watch/clip?t=42&latency=low', { flags: ['--demo'], viewport: { width: 900, height: 700 } });
  await viewer.until(`probe.frames.at(-1)?.height === ${CLIP.height} && document.querySelector('#scope [name=Rate]')`);
  await viewer.page.focus('#scope [name=Rate]');
  for (const key of ['Home', 'ArrowRight']) await viewer.page.keyboard.press(key);
  await viewer.until('probe.frames.at(-1).height === 144', 15);

  await viewer.run('player.pause(); player.currentTime = 61.7');
  await viewer.page.click('#share summary');
  await viewer.until('document.getElementById("link").value.endsWith("/watch/clip?t=61")');
  assert.match(await viewer.run('snippet.value'), /^<script src="http:.*\/weir\.js"><\/script><weir-player src="http:.*\/watch\/clip" /);
  await press(viewer, '.settings');
  for (const value of ['light', 'dark']) {
    await viewer.page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
    await assertAccessible(viewer);
  }
  await viewer.page.goto(viewer.relay.url);
  await viewer.until('document.querySelector("li")');
  await assertAccessible(viewer);
});
