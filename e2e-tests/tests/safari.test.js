// Safari and the iPhone, as their documentation and their users' reports describe them, imitated in Chromium.

import assert from 'node:assert/strict';
import { FPS } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';
const PHONE = { width: 360, height: 640 };

/** Runs in the page. Safari draws on a canvas, and cannot transfer a stream. */
function likeSafari() {
  delete window.MediaStreamTrackGenerator;
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function post(message, transfer) {
    if (transfer?.some((item) => item instanceof WritableStream)) throw new DOMException('The object can not be cloned.', 'DataCloneError');
    postMessage.call(this, message, transfer);
  };
}

/** Runs in the page. */
function likeIphone() {
  delete Element.prototype.requestFullscreen;
  navigator.audioSession = { type: 'auto' };
  HTMLVideoElement.prototype.webkitEnterFullscreen = function enter() {
    window.presented = this;
  };
  window.AudioContext = class extends AudioContext {
    #isInterrupted = false;
    constructor(options) {
      window.audioContext = super(options);
    }
    get state() {
      return this.#isInterrupted ? 'interrupted' : super.state;
    }
    interrupt() {
      this.#isInterrupted = true;
      return this.suspend();
    }
    resume() {
      this.#isInterrupted = false;
      return super.resume();
    }
  };
}
const iphone = { prepare: `(${likeSafari})(); (${likeIphone})()`, viewport: PHONE };

/** Runs in the worker. */
function onlyCreateWritable() {
  const { prototype } = WebTransportDatagramDuplexStream;
  const { get } = Object.getOwnPropertyDescriptor(prototype, 'writable');
  delete prototype.writable;
  prototype.createWritable = function create() {
    return get.call(this);
  };
}

/** Runs in the worker. One side of the control stream never moves. */
function withStuck(side) {
  const { prototype } = WebTransportBidirectionalStream;
  const stuck = () => (side === 'writable' ? new WritableStream({ write: () => new Promise(() => {}) }) : new ReadableStream());
  Object.defineProperty(prototype, side, { get: stuck });
}

async function assertSeeks(viewer) {
  await viewer.run('player.currentTime = 80');
  await viewer.until(`probe.frames.at(-1).number > ${80 * FPS + 5}`);
}

test('WebTransport works with createWritable() and without transferable streams', async (t) => {
  const viewer = await visit(t, PLAY, { prepare: likeSafari, worker: `(${onlyCreateWritable})()` });
  // Past the first window, so feedback has reached the origin.
  await viewer.until('player.stats?.buffered > 5');
  await assertSeeks(viewer);
  assert.equal(await viewer.run('player.transport.kind'), 'webtransport');
});

for (const side of ['writable', 'readable']) {
  test(`a control stream that is not ${side} is soon left for a WebSocket`, async (t) => {
    const viewer = await visit(t, PLAY, { prepare: likeSafari, worker: `(${withStuck})('${side}')` });
    const left = await viewer.until('player.transport?.kind === "websocket"');
    t.diagnostic(`left after ${Math.round(left)} ms`);
    assertTiming(t, left, 0, 2500, 'the time to leave');
    await viewer.moving();
    await assertSeeks(viewer);
  });
}

test('on an iPhone the sound ignores the silent switch, and a call pauses the player', async (t) => {
  const viewer = await visit(t, PLAY, iphone);
  await viewer.moving();
  assert.equal(await viewer.run('navigator.audioSession.type'), 'playback');
  await viewer.run('audioContext.interrupt()');
  await viewer.until('player.paused && probe.events.at(-1).type === "pause"');
  const from = await viewer.run('player.play(), performance.now()');
  await viewer.moving();
  await viewer.until(`probe.audio.at(-1).at > ${from} && probe.audio.at(-1).peak > 0.05`);
});

test('without requestFullscreen() the player fills the window, out of any box that clips it', async (t) => {
  const page = (origin) => `<script src="${origin}/weir.js"></script>
    <div style="transform:scale(1);overflow:hidden;width:340px"><weir-player src="${origin}/watch/clip" controls></weir-player></div>`;
  const viewer = await visit(t, (origin) => otherSite(t, page(origin)), iphone);
  const place = '(({ x, y, width, height }) => [x, y, width, height])(player.getBoundingClientRect())';
  const button = await viewer.control('.full');
  const before = await viewer.run(place);
  await button.click();
  assert.deepEqual(await viewer.run(place), [0, 0, PHONE.width, PHONE.height]);
  await (await viewer.control('[aria-label="Leave full screen"]')).click();
  assert.deepEqual(await viewer.run(place), before);
});

test('in a frame, an iPhone’s own full screen gets a video that mirrors the canvas and obeys its buttons', async (t) => {
  const viewer = await visit(t, (origin) => otherSite(t, `<iframe src="${origin.replace('127.0.0.1', 'localhost')}${PLAY}&muted=1" width="340" height="200"></iframe>`), iphone);
  const frame = viewer.page.frames()[1];
  await (await frame.waitForSelector('weir-player >>> .full')).click();
  await frame.waitForFunction('window.presented?.videoHeight > 1 && presented.currentTime > 0.3');
  await frame.evaluate('presented.pause()');
  await frame.waitForFunction('player.paused');
  await frame.evaluate('presented.dispatchEvent(new Event("webkitendfullscreen"))');
  assert.equal(await frame.evaluate('presented.isConnected'), false);
});
