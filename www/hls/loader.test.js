import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Loader } from './loader.js';

/** A loader at `a.test`, in virtual time. `answer` stands for the network; a peer is found if one is named. */
function loaderOver(t, answer, { peer, originAnswers = false } = {}) {
  const [changes, clock] = [[], { ms: 0 }];
  t.mock.method(performance, 'now', () => clock.ms);
  // The 1 s between retries passes at once, and the longer timeouts never fire.
  t.mock.method(globalThis, 'setTimeout', (action, ms) => void (ms === 1000 && queueMicrotask(() => action((clock.ms += ms)))));
  t.mock.method(globalThis, 'fetch', async (url) => answer(url, clock.ms) ?? Promise.reject(new TypeError('down')));
  const origins = {
    address: { origin: 'https://a.test', token: 'k' },
    findPeer: async () => peer && { origin: peer },
    probe: async () => originAnswers,
    moveTo: ({ origin }) => (origins.address.origin = origin),
  };
  const loader = new Loader(origins, new AbortController().signal, (change) => changes.push(change));
  return { load: (path = '/x') => loader.text(path), changes, clock };
}

test('a dead origin is left for a peer, with the token', async (t) => {
  const { load, changes } = loaderOver(t, (url) => (url.includes('b.test') ? new Response(url) : undefined), { peer: 'https://b.test' });
  assert.deepEqual([await load(), changes], ['https://b.test/x?token=k', ['moved']]);
});

test('a peer is asked below its own path, and for its own version', async (t) => {
  const { load } = loaderOver(t, (url) => (url.includes('b.test') ? new Response(url) : undefined), { peer: 'https://b.test/tv' });
  assert.equal(await load('/x?v=1&token=k'), 'https://b.test/tv/x?token=k');
});

test('a version that is gone is told as such', async (t) => {
  const { load } = loaderOver(t, () => new Response('', { status: 404 }));
  await assert.rejects(load('/x?v=1'), { kind: 'store', message: /replaced/ });
});

test('an origin that still answers is retried, although there is a peer', async (t) => {
  const { load } = loaderOver(t, (url, ms) => new Response(url, { status: ms < 2000 ? 503 : 200 }), { peer: 'https://b.test', originAnswers: true });
  assert.equal(await load(), 'https://a.test/x?token=k');
});

test('an origin that has never answered is given up after 5 s, and one that has after 60 s', async (t) => {
  let isUp = false;
  const { load, changes, clock } = loaderOver(t, () => (isUp ? new Response('ok') : undefined));
  await assert.rejects(load(), { kind: 'network' });
  assert.deepEqual([clock.ms, changes], [6000, []]);
  isUp = true;
  await load();
  isUp = false;
  await assert.rejects(load(), { kind: 'network' });
  assert.deepEqual([clock.ms, changes[0]], [67_000, 'reconnecting']);
});

test('a refusal is not retried', async (t) => {
  const { load, clock } = loaderOver(t, () => new Response('', { status: 403 }));
  await assert.rejects(load(), { kind: 'forbidden' });
  assert.equal(clock.ms, 0);
});
