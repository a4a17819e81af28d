// The player of the release 31de73d, which speaks wire protocol 1, against today's origin.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { CLIP, FPS } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const FILES = Object.fromEntries(['weir.js', 'player.wasm'].map((name) => [`/${name}`, gunzipSync(fs.readFileSync(new URL(`../released/${name}.gz`, import.meta.url)))]));

/** Runs in the page. The player asks the origin for its wasm, which an open tab has in its cache. */
function withCachedWasm() {
  const ask = fetch;
  const cached = async () => new Response((await ask('/player.wasm')).body, { headers: { 'content-type': 'application/wasm' } });
  window.fetch = (url, options) => (String(url).endsWith('/player.wasm') ? cached() : ask(url, options));
}

for (const [kind, worker] of [['webtransport'], ['websocket', 'delete self.WebTransport']]) {
  test(`the released player plays, switches resolution and seeks: ${kind}`, async (t) => {
    const page = (origin) => `<script src="/weir.js"></script><weir-player src="${origin}/watch/clip" autoplay></weir-player>`;
    const viewer = await visit(t, (origin) => otherSite(t, page(origin), FILES), { prepare: withCachedWasm, worker });
    await viewer.until(`probe.frames.at(-1)?.height === ${CLIP.height} && probe.audio.at(-1)?.peak > 0.05`);
    (await viewer.since(0)).assertInOrder();
    await viewer.run(`player.pause(), player.currentTime = ${(2115 + 0.5) / FPS}`);
    await viewer.until('probe.frames.at(-1).number === 2115');
    assert.deepEqual(await viewer.run('[player.transport.kind, "played" in player]'), [kind, false]);
  });
}
