import assert from 'node:assert/strict';
import { INSECURE_FLAGS, INSECURE_HOST } from '../harness/browser.js';
import { CLIP, FPS } from '../harness/footage.js';
import { assertTiming, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';
const insecure = (path) => (url) => url.replace('127.0.0.1', INSECURE_HOST) + path;
const fired = (type, since) => `probe.events.some(({ type, at }) => type === '${type}' && at > ${since})`;

/** The element and its controls name the transport in use, and say why. */
async function assertTransport(viewer, kind, name, reason) {
  const transport = await viewer.run('player.transport');
  assert.equal(transport.kind, kind);
  assert.match(transport.reason, reason);
  const badge = await viewer.control('[part=transport]:not([hidden])');
  assert.equal(await badge.evaluate(({ textContent }) => textContent), `Over ${name}${transport.reason}`);
}

/** Pauses, seeks to the middle of a frame, finds that frame on screen, and plays on. */
async function assertSeeks(viewer, seconds) {
  const asked = await viewer.run(`player.pause(), player.currentTime = ${seconds + 0.5 / FPS}, performance.now()`);
  await viewer.until(fired('seeked', asked));
  await viewer.until(`probe.frames.at(-1).number === ${seconds * FPS}`);
  await viewer.run('player.play()');
  await viewer.moving();
}

test('where UDP is blocked, the engine plays over a WebSocket, with sound, and seeks', async (t) => {
  const viewer = await visit(t, PLAY, { link: { down: true } });
  await viewer.moving();
  await assertTransport(viewer, 'websocket', 'WebSocket', /block UDP/);
  // Well before WebTransport's own timeout of 6 s.
  assertTiming(t, (await viewer.since(0)).frames[0].at, 0, 4000, 'the time to the first frame');
  await viewer.until(`player.videoHeight === ${CLIP.height} && probe.audio.at(-1)?.peak > 0.05`);
  (await viewer.since(0)).assertInOrder();
  await assertSeeks(viewer, 70);
});

test('WebTransport that opens and then stalls is left for a WebSocket', async (t) => {
  const worker = `Object.defineProperty(WebTransportDatagramDuplexStream.prototype, 'readable', { get: () => new ReadableStream() })`;
  const viewer = await visit(t, PLAY, { worker });
  await viewer.moving();
  await assertTransport(viewer, 'websocket', 'WebSocket', /stalled/);
});

test('WebTransport that connects late takes over from the WebSocket', async (t) => {
  const viewer = await visit(t, PLAY, { link: { rttMs: 900 } });
  await viewer.until('player.transport?.kind === "webtransport"');
  viewer.relay.shape({ rttMs: 10 });
  await viewer.moving();
  assert.deepEqual(await viewer.run('[player.transport, player.error]'), [{ kind: 'webtransport', reason: '' }, null]);
});

for (const [kind, worker] of [['webtransport'], ['websocket', 'delete self.WebTransport']]) {
  test(`the demo squeezes a viewer’s own link, and the loops see a network: ${kind}`, async (t) => {
    const viewer = await visit(t, PLAY, { flags: ['--demo'], worker });
    await viewer.moving();
    const squeeze = (body) => fetch(`/api/demo/${window.player.viewerToken}`, { method: 'PUT', body }).then(({ ok }) => ok);
    assert.ok(await viewer.run(squeeze, JSON.stringify({ rate: 400_000, delay: 0.15, loss: 0.02 })));
    await viewer.run('player.currentTime = 60');
    // What was in flight drains, and the window settles.
    await viewer.until('player.currentTime > 61.5 && player.stats.origin.rtt > 0.15 && player.stats.origin.rtt < 0.8', 20);
    const { stats } = await viewer.record(1);
    assertTiming(t, Math.min(...stats.map(({ delivery }) => delivery)), 1, 420_000, 'the rate');
    assert.equal(await viewer.run('player.transport.kind'), kind);
  });
}

test('a page that is not a secure context plays HLS behind the same interface', async (t) => {
  const viewer = await visit(t, insecure(`${PLAY}&t=10&latency=low`), { flags: INSECURE_FLAGS });
  await viewer.moving();
  await assertTransport(viewer, 'hls', 'HLS', /not on HTTPS/);
  const start = await viewer.since(0);
  assertWithin(start.frames[0].number, 10 * FPS - 1, 11 * FPS, 'the first frame');
  const order = ['loadstart', 'durationchange', 'loadedmetadata', 'loadeddata', 'canplay', 'playing'];
  assert.deepEqual([...new Set(start.eventTypes.filter((type) => order.includes(type)))], order);
  const video = 'player.shadowRoot.querySelector("[part=picture]")';
  await viewer.until(`${video}.webkitAudioDecodedByteCount > 0 && !${video}.muted`);

  await assertSeeks(viewer, 70);
  await viewer.until(`player.videoHeight === ${CLIP.height} && player.stats.buffered > 3.5`);
  assertWithin(await viewer.run('player.stats.buffered'), 0, 6.5, 'the buffer');
  assertWithin(await viewer.run(`${video}.buffered.start(0)`), 50, 70.1, 'the start of what is kept');
  await viewer.run('player.playbackRate = 2, player.setAttribute("max-lines", 144)');
  await viewer.until('player.videoHeight === 144');

  await viewer.run(`player.currentTime = ${CLIP.seconds - 0.5}`);
  await viewer.until('player.ended && player.paused');
  await viewer.run('player.src = "/watch/nothing"');
  await viewer.until('player.error?.kind === "unknown-title"');
});

test('without WebCodecs and Media Source Extensions, the browser plays HLS by itself', async (t) => {
  const viewer = await visit(t, PLAY, { prepare: () => delete window.VideoDecoder && delete window.MediaSource });
  if (!(await viewer.run('new Audio().canPlayType("application/vnd.apple.mpegurl")'))) return t.skip('no native HLS');
  await viewer.moving();
  await assertTransport(viewer, 'native-hls', 'HLS', /no VideoDecoder/);
  await viewer.run('player.currentTime = 50');
  await viewer.until(`probe.frames.at(-1).number > ${50 * FPS + 5} && !player.seeking`);

  await viewer.run('HTMLMediaElement.prototype.canPlayType = () => "", player.load()');
  await viewer.until('player.error?.kind === "unsupported"');
  assert.match(await viewer.message(), /cannot play HLS either/);
});
