// Runs the check behind each "yes" in the table of docs/using/browsers.md.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe } from 'node:test';
import { ENGINES } from '../harness/browser.js';
import { FEATURES } from '../harness/features.js';
import { otherSite } from '../harness/other-site.js';
import { test } from '../harness/test.js';
import { tracksFolder } from '../harness/tracks.js';
import { useBrowser } from '../harness/viewer.js';

/** Runs in the page. Pixels from another site can be read only if they came by CORS. */
function letProbeRead() {
  const { get, set } = Object.getOwnPropertyDescriptor(HTMLMediaElement.prototype, 'src');
  Object.defineProperty(HTMLVideoElement.prototype, 'src', { get, set(url) { set.call(Object.assign(this, { crossOrigin: '' }), url); } });
}

/** What is taken from a browser so that it must use each transport. WebKit is left the only media source that an iPhone has. */
const TRANSPORTS = {
  WebTransport: { kind: 'webtransport' },
  WebSocket: { kind: 'websocket', worker: 'delete self.WebTransport' },
  HLS: { kind: 'hls', prepare: 'delete window.VideoDecoder; if (window.ManagedMediaSource) delete window.MediaSource' },
  'native HLS': { kind: 'native-hls', prepare: `delete window.VideoDecoder; delete window.MediaSource; (${letProbeRead})()` },
};
/** WebKitGTK's Web Audio is silent through a speaker with much more latency. */
const SPEAKER_LATENCY_MS = 43;

const manual = fs.readFileSync(new URL('../../docs/using/browsers.md', import.meta.url), 'utf8');
const [[, ...columns], , ...rows] = /^\| Feature .*?\n\n/ms.exec(manual)[0].trim().split('\n').map((line) => line.split('|').slice(1, -1).map((cell) => cell.trim()));
assert.deepEqual(rows.map(([feature]) => feature), Object.keys(FEATURES));
assert.deepEqual([...new Set(columns.map((column) => column.split(', ')[0]))], Object.keys(ENGINES));

const page = (origin) => `<button>Go</button><script src="${origin}/weir.js"></script>
  <weir-player src="${origin}/watch/film" autoplay controls latency="low" max-lines="144" style="width:480px">
    <track kind="captions" srclang="fr" src="captions.vtt">
  </weir-player>`;
const FILES = { '/captions.vtt': 'WEBVTT\n\n00:00.000 --> 00:05.000\n<i>Bonjour</i>\n' };

for (const [index, column] of columns.entries()) {
  const [engine, transport] = column.split(', ');
  // Each has a browser of its own: once Firefox has closed a page that was playing, its next one's audio may hang.
  describe(column, () => {
    // Straight into the pipe, one seek in ten sends GStreamer's audio clock centuries ahead; this way, one in fifty.
    const visit = useBrowser(ENGINES[engine], { speakerLatencyMs: SPEAKER_LATENCY_MS, canRewind: column === 'WebKit, HLS' });
    const { kind, ...options } = TRANSPORTS[transport];

    test(`${column}: each feature that the manual promises`, async (t) => {
      const viewer = await visit(t, (origin) => otherSite(t, page(origin), FILES), { flags: [tracksFolder()], viewport: { width: 640, height: 400 }, ...options });
      for (const [feature, ...cells] of rows) {
        if (cells[index] !== 'yes') continue;
        t.diagnostic(feature);
        await FEATURES[feature](viewer, t);
      }
      assert.deepEqual(await viewer.run('[player.transport.kind, player.error]'), [kind, null]);
    });

    if (column !== 'WebKit, HLS') return;
    test(`${column}: a title that was opened near its end seeks back`, async (t) => {
      const viewer = await visit(t, '/embed/film?autoplay=1&t=16', { flags: [tracksFolder()], ...options });
      await viewer.moving();
      await FEATURES.Seeks(viewer);
      await viewer.until('probe.frames.at(-1).number < 60');
    });
  });
}
