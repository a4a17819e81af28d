import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Origins } from './origins.js';

/** Origins that use `a.test`, which lists `peers`. Only `holder` has the title. Gives them and the URLs they fetch. */
async function withPeers(t, peers, holder) {
  const urls = [];
  t.mock.method(globalThis, 'fetch', async (url) => {
    urls.push(url);
    if (url.endsWith('/api/transport')) return Response.json({ peers });
    return new Response('', { status: url === `${holder}/api/titles/clip?token=x` ? 200 : 404 });
  });
  const origins = new Origins({ origin: 'https://a.test', id: 'clip', token: 'x' });
  await origins.fetchPeers();
  urls.length = 0;
  return { origins, urls };
}

test('the peer found has the title, and is never the origin in use', async (t) => {
  const { origins } = await withPeers(t, ['not a URL', 'https://b.test', 'https://c.test/path/'], 'https://c.test/path');
  const peer = await origins.findPeer();
  assert.equal(peer.origin, 'https://c.test/path');
  origins.moveTo(peer);
  assert.deepEqual([origins.address, await origins.findPeer()], [{ origin: 'https://c.test/path', id: 'clip', token: 'x' }, undefined]);
});

test('at most eight peers are kept', async (t) => {
  const { origins, urls } = await withPeers(t, Array.from({ length: 50 }, (_, index) => `https://${index}.test`));
  await origins.findPeer();
  assert.equal(new Set(urls.map((url) => new URL(url).origin)).size, 8);
});
