// No missing or broken browser API leaves a silent black box: the title plays another way, or the viewer is told.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test as untimed } from 'node:test';
import { Linter } from 'eslint';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

/** The APIs to break, grouped by the transport that should then play. `worker:` marks those that are taken from the worker, and not from the page. */
const APIS = {
  webtransport: `
    AbortSignal worker:AbortSignal Audio CSSStyleSheet crypto.getRandomValues IntersectionObserver MediaMetadata MediaStream
    MediaStreamTrackGenerator MutationObserver ResizeObserver VTTCue Navigator.prototype.mediaSession Navigator.prototype.wakeLock
    AudioContext.prototype.getOutputTimestamp AudioContext.prototype.outputLatency Performance.prototype.getEntriesByType
    localStorage worker:WebSocket`,
  websocket: `
    worker:WebTransport worker:WebTransport.prototype.datagrams worker:WebTransport.prototype.incomingBidirectionalStreams
    worker:WebTransportDatagramDuplexStream.prototype.readable worker:WebTransportDatagramDuplexStream.prototype.writable`,
  hls: `
    Worker Worker.prototype.postMessage WebAssembly WebAssembly.compileStreaming MessageChannel AudioContext AudioWorkletNode GainNode
    BaseAudioContext.prototype.audioWorklet worker:Blob worker:URL worker:importScripts worker:WebAssembly worker:TextDecoder
    worker:VideoFrame worker:VideoDecoder worker:VideoDecoder.prototype.configure worker:VideoDecoder.prototype.decode
    worker:EncodedVideoChunk worker:AudioDecoder worker:AudioDecoder.prototype.decode worker:EncodedAudioChunk
    worker:AudioData.prototype.copyTo worker:WebTransport+worker:WebSocket worker:WebTransport+worker:ReadableStream
    worker:WebTransport+worker:WritableStream MediaStreamTrackGenerator+HTMLCanvasElement.prototype.getContext`,
  'native-hls': 'URL.createObjectURL Worker+MediaSource Worker+MediaSource.prototype.addSourceBuffer Worker+SourceBuffer.prototype.appendBuffer',
  error: 'fetch Blob Worker+TextDecoder Worker+AbortController Worker+MediaSource+HTMLMediaElement.prototype.canPlayType',
};
/** Without these there is no element to tell anyone, or they are types and constants that nothing calls. */
const FOUNDATIONS = `
  window self document location navigator customElements isSecureContext devicePixelRatio performance Event EventTarget DOMException Element
  HTMLElement HTMLButtonElement HTMLCanvasElement HTMLMediaElement HTMLTrackElement HTMLVideoElement MediaError Image Option
  setTimeout clearTimeout setInterval clearInterval queueMicrotask requestAnimationFrame addEventListener
  onmessage onunhandledrejection postMessage close`;

const words = (text) => text.trim().split(/\s+/);
const cases = Object.entries(APIS).flatMap(([outcome, names]) => words(names).map((name) => [name, outcome]));

/** Runs in the page and in the worker. */
function sabotage(paths, how) {
  function broken() {
    throw new TypeError('This API is broken.');
  }
  for (const path of paths) {
    const names = path.split('.');
    const name = names.pop();
    let owner = names.reduce((object, part) => object[part], globalThis);
    while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner);
    const { value } = Object.getOwnPropertyDescriptor(owner, name);
    if (how === 'is missing') delete owner[name];
    else if (!value) Object.defineProperty(owner, name, { get: broken });
    else owner[name] = new Proxy(value, { apply: broken, construct: broken, get: (real, key) => (typeof real[key] === 'function' ? broken : real[key]) });
  }
}

/** Runs in the page, whose query says what to break. */
function sabotageByQuery(inScope) {
  const query = new URLSearchParams(location.search);
  const [paths, how] = [query.get('break').split('+'), query.get('how')];
  const inWorker = paths.filter((path) => path.startsWith('worker:')).map((path) => path.slice('worker:'.length));
  if (inWorker.length) {
    window.Worker = class extends Worker {
      constructor(url) {
        const source = `const load = importScripts.bind(self); (${inScope})(...${JSON.stringify([inWorker, how])}); load(${JSON.stringify(url)})`;
        super(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })));
      }
    };
  }
  inScope(paths.filter((path) => !path.startsWith('worker:')), how);
}

const visit = useBrowser();

for (const how of ['is missing', 'throws']) {
  test(`where an API ${how}, the title plays another way or there is an error with a message`, async (t) => {
    // Only the watch page keeps positions.
    const address = (name) => `/${name === 'localStorage' ? 'watch' : 'embed'}/clip?autoplay=1&max-lines=144&${new URLSearchParams({ break: name, how })}`;
    const viewer = await visit(t, address(cases[0][0]), { prepare: `(${sabotageByQuery})(${sabotage})`, audio: false });
    const outcomes = [];
    for (const [name] of cases) {
      await assert.doesNotReject(viewer.page.goto(viewer.relay.url + address(name), { timeout: 10_000 }), `the page did not load without ${name}`);
      const hasPlayed = 'player.currentTime > 0.4 && probe.frames.length > 8 && player.shadowRoot.querySelector(".controls")';
      const ended = await viewer.until(`player.error || (${hasPlayed})`).catch(() => false);
      const isTold = ended && (await viewer.message()) && (await viewer.run('player.error && probe.events.some(({ type }) => type === "error")'));
      outcomes.push([name, isTold ? 'error' : ended ? await viewer.run('player.transport.kind') : 'nothing']);
    }
    assert.deepEqual(outcomes.filter(([, outcome], index) => outcome !== cases[index][1]), []);
  });
}

untimed('the cases name each global that the player uses', () => {
  const known = new Set([...words(FOUNDATIONS), ...cases.flatMap(([name]) => name.split('+').map((path) => /^(?:worker:)?(\w+)/.exec(path)[1]))]);
  const used = ['api', 'element', 'worker', 'extras', 'hls', 'controls', 'slides'].flatMap((name) => {
    const folder = new URL(`../../www/${name}/`, import.meta.url);
    const sources = fs.readdirSync(folder).filter((file) => /(?<!\.test)\.js$/.test(file)).map((file) => fs.readFileSync(new URL(file, folder), 'utf8'));
    return sources.flatMap((source) => new Linter().verify(source, { rules: { 'no-undef': 'error' } })).map(({ message }) => message.split("'")[1]);
  });
  assert.ok(used.includes('WebTransport'));
  assert.deepEqual(used.filter((name) => !known.has(name)), []);
});
