import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Dialler } from './dial.js';

const ADDRESS = { origin: 'https://a.test', id: 'clip', token: 'k', viewer: '7' };
const PREFERENCES = { lowLatency: true, maxHeight: 360, audioTrack: 1 };
const settle = () => new Promise(setImmediate);

/** Starts a dial over fake transports, in virtual time. `opened` gets each `quic` and `socket` that it opens. */
async function dial(t, { loaded = Promise.resolve(), options } = {}) {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const opened = {};
  class Fake {
    constructor(url) {
      opened[url.startsWith('ws') ? 'socket' : 'quic'] = Object.assign(this, { url, isClosed: false });
    }
    close() {
      this.isClosed = true;
      this.onerror();
    }
  }
  globalThis.self = globalThis;
  globalThis.WebSocket = Fake;
  globalThis.WebTransport = class extends Fake {
    ready = new Promise((resolve, reject) => ([this.onopen, this.onerror] = [resolve, reject]));
    closed = new Promise(() => {});
    datagrams = { writable: {} };
  };
  const dialler = new Dialler(loaded, '');
  const connection = dialler.dial(ADDRESS, 5, PREFERENCES, { hashes: [], host: null, port: null }, options);
  const wait = (ms) => settle(t.mock.timers.tick(ms));
  await settle();
  return { dialler, connection, opened, wait };
}

test('WebTransport that connects within its head start opens no WebSocket', async (t) => {
  const { connection, opened, wait } = await dial(t);
  await wait(499);
  opened.quic.onopen();
  assert.equal((await connection).reason, undefined);
  await wait(10_000);
  assert.deepEqual([Object.keys(opened), opened.quic.isClosed], [['quic'], false]);
  assert.equal(opened.quic.url, 'https://a.test:443/wt/clip?v=1&upto=2&t=5&latency=low&lines=360&audio=1&viewer=7&greet=1&token=k');
});

for (const [name, setup] of [['the wasm loads', { loaded: new Promise(() => {}) }], ['WebTransport is awaited', { options: { awaitQuic: true } }]]) {
  test(`while ${name}, only its failure opens a WebSocket`, async (t) => {
    const { connection, opened, wait } = await dial(t, setup);
    await wait(3000);
    assert.equal(opened.socket, undefined);
    await settle(opened.quic.onerror());
    opened.socket.onopen();
    assert.match((await connection).reason, /block UDP/);
  });
}

for (const [loadMs, socketMs] of [[100, 500], [400, 800], [3000, 3500]]) {
  test(`after a wasm that takes ${loadMs} ms, the WebSocket opens at ${socketMs} ms`, async (t) => {
    let load;
    const { opened, wait } = await dial(t, { loaded: new Promise((resolve) => (load = resolve)) });
    await wait(loadMs);
    await settle(load());
    await wait(socketMs - loadMs - 1);
    assert.equal(opened.socket, undefined);
    await wait(1);
    assert.ok(opened.socket);
  });
}

test('WebTransport that wins the race closes the WebSocket', async (t) => {
  const { connection, opened, wait } = await dial(t);
  await wait(500);
  opened.quic.onopen();
  assert.deepEqual([(await connection).reason, opened.quic.isClosed, opened.socket.isClosed], [undefined, false, true]);
});

test('WebTransport that comes second is reported, and both are closed', async (t) => {
  const { dialler, connection, opened, wait } = await dial(t);
  dialler.onLateWebTransport = t.mock.fn();
  await wait(500);
  opened.socket.onopen();
  await connection;
  await settle(opened.quic.onopen());
  assert.deepEqual([dialler.onLateWebTransport.mock.callCount(), opened.quic.isClosed, opened.socket.isClosed], [1, true, true]);
});

test('a dial that nothing answers gives no connection, and leaves nothing open', async (t) => {
  const { connection, opened, wait } = await dial(t);
  await wait(500);
  await wait(6000);
  assert.deepEqual([await connection, opened.quic.isClosed, opened.socket.isClosed], [undefined, true, true]);
});
