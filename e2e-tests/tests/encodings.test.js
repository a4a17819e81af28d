// The source and the efficient ladders on screen, in each engine.

import assert from 'node:assert/strict';
import { describe } from 'node:test';
import { ENGINES } from '../harness/browser.js';
import { COLOUR, COLOUR_TAGS, SOURCE_GOP, SPARSE_FRAMES, VP9_HEIGHT, colourFolder, sourceFolder } from '../harness/encodings.js';
import { FPS } from '../harness/footage.js';
import { assertTiming, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

/** The first alternate: lower encodings are the quick ladder's. */
const ALTERNATE = 16;
const LINK = { kbps: 8000, rttMs: 20 };
const withLadders = () => ({ folder: sourceFolder(), codecs: 'h264,av1' });

/** Runs in the worker, and tells the page of each frame that goes to the screen. The probe sees only one a repaint. */
const TELL_FRAMES = `
  const channel = new BroadcastChannel('shown');
  const tell = (frame) => frame instanceof VideoFrame && channel.postMessage([Math.round(frame.timestamp * ${FPS} / 1e6), frame.displayHeight]);
  const [post, { write }] = [self.postMessage, WritableStreamDefaultWriter.prototype];
  self.postMessage = (message, ...rest) => (tell(message.frame), post(message, ...rest));
  WritableStreamDefaultWriter.prototype.write = function (chunk) { return tell(chunk), write.call(this, chunk); }`;
const HEAR_FRAMES = `window.shown = []; (window.channel = new BroadcastChannel('shown')).onmessage = ({ data }) => shown.push(data)`;

const untilShown = (viewer, height, codec) =>
  viewer.until(`probe.frames.at(-1)?.height === ${height} && player.stats?.encoding >= ${ALTERNATE} && player.stats.codec.startsWith('${codec}')`, 20);

/** Runs in the page. */
function centrePixel() {
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  context.drawImage(window.player.shadowRoot.querySelector('[part~=picture]'), 100, 100, 8, 8, 0, 0, 1, 1);
  return [...context.getImageData(0, 0, 1, 1).data].slice(0, 3);
}

for (const [engine, launch] of Object.entries(ENGINES)) {
  describe(engine, () => {
    const visit = useBrowser(launch, engine === 'WebKit' ? {} : undefined);
    // WebKitGTK calls no software decoder smooth, so it would take only H.264.
    const anyCodec = engine === 'WebKit' ? 'delete WorkerNavigator.prototype.mediaCapabilities' : '';

    test(`${engine} switches between AV1 and an H.264 source with no black, lost or repeated frame`, async (t) => {
      const viewer = await visit(t, '/embed/h264?autoplay=1&max-lines=144', { origin: withLadders(), link: LINK, worker: `${anyCodec};${TELL_FRAMES}`, prepare: HEAR_FRAMES, audio: false });
      await untilShown(viewer, 144, 'av01');
      const [from, before] = await viewer.run('[performance.now(), shown.length]');
      await viewer.run('player.removeAttribute("max-lines")');
      await untilShown(viewer, 360, 'avc1.4d');
      await viewer.run('player.setAttribute("max-lines", 240)');
      await untilShown(viewer, 240, 'av01');
      await viewer.moving();

      (await viewer.since(from)).assertInOrder();
      const shown = (await viewer.run('shown')).slice(before);
      const steps = shown.slice(1).map(([number, height], index) => ({ step: number - shown[index][0], isSwitch: height !== shown[index][1] }));
      assert.deepEqual(steps.filter(({ step }) => step < 1), []);
      const nearSwitches = steps.filter((_, index) => steps.slice(Math.max(0, index - 3), index + 4).some(({ isSwitch }) => isSwitch));
      assert.ok(nearSwitches.length > 7);
      assertTiming(t, nearSwitches.reduce((lost, { step }) => lost + step - 1, 0), 0, 0, 'the frames lost at switches');
    });

    test(`${engine} shows the exact frame of a VP9 source after a seek deep into a long GOP`, async (t) => {
      const viewer = await visit(t, `/embed/vp9?min-lines=${VP9_HEIGHT}`, { origin: { folder: sourceFolder() }, link: LINK, worker: anyCodec, audio: false });
      await viewer.until('window.player?.readyState === 4 && probe.frames.length');
      for (const frame of [SOURCE_GOP - 1, 2 * SOURCE_GOP + 37, 100, SOURCE_GOP]) {
        const [from, shown] = await viewer.run('[performance.now(), probe.frames.at(-1).number]');
        await viewer.run(`player.currentTime = ${(frame + 0.5) / FPS}`);
        await viewer.until(`!player.seeking && probe.frames.at(-1).number === ${frame}`);
        // The frames just before a keyframe come from the ladder, which saves decoding a whole GOP.
        if (frame !== SOURCE_GOP - 1) await untilShown(viewer, VP9_HEIGHT, 'vp09');
        assert.deepEqual((await viewer.since(from)).frames.filter(({ number }) => number !== shown && number !== frame), []);
      }
      await viewer.run('player.play()');
      const played = await viewer.record(1.5);
      played.assertInOrder();
      assertWithin(played.frames[0].number - SOURCE_GOP, 0, 4, 'the frames skipped');
    });

    test(`${engine} shows frames that are far apart at their own times, from the source and from a ladder`, async (t) => {
      const viewer = await visit(t, '/embed/sparse', { origin: withLadders(), link: LINK, worker: anyCodec, audio: false });
      for (const height of [360, 240]) {
        await viewer.page.goto(`${viewer.relay.url}/embed/sparse?autoplay=1&max-lines=${height}&min-lines=${height}`);
        await viewer.until('probe.frames.at(-1)?.number > 185', 15);
        const frames = (await viewer.run('probe.frames')).filter(({ number }) => number > 60);
        assert.deepEqual(frames.map(({ number }) => number).filter((number) => number < 180), SPARSE_FRAMES);
        assert.ok(await viewer.run(`player.stats.encoding >= ${ALTERNATE}`));
        const lags = frames.map(({ at, number }) => at - (number * 1000) / FPS);
        assertTiming(t, Math.max(...lags) - Math.min(...lags), 0, 100, 'the spread of the frames’ lateness, in ms');
      }
    });

    test(`${engine} shows a source’s colours as the ladder has them, however they are tagged`, async (t) => {
      const viewer = await visit(t, '/embed/bt709', { origin: { folder: colourFolder() }, viewport: { width: 1280, height: 720 }, worker: anyCodec, audio: false });
      const wrong = [];
      for (const id of Object.keys(COLOUR_TAGS)) {
        const { source } = await (await fetch(`${viewer.origin.url}/api/titles/${id}`)).json();
        assert.ok(source.sent, `${id}: ${source.reason}`);
        await viewer.page.goto(`${viewer.relay.url}/embed/${id}?autoplay=1`);
        await viewer.until('window.player?.currentTime > 0.3');
        // All of so short a title may have been sent before the player said what it decodes.
        await viewer.run('player.currentTime = 1');
        const isRefused = engine === 'Firefox' && id.endsWith('full-range');
        if (!isRefused) await viewer.until(`player.stats?.encoding >= ${ALTERNATE}`);
        await viewer.record(0.2);
        const pixel = await viewer.run(`(${centrePixel})()`);
        if (pixel.some((level, index) => Math.abs(level - COLOUR[index]) > 4)) wrong.push(`${id}: ${pixel}`);
      }
      assert.deepEqual(wrong, []);
    });
  });
}
