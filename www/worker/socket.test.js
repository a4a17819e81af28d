import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MAX_UNREAD, openSocket } from './socket.js';

/** A connection over a fake WebSocket, which keeps what is `sent` and can `receive`. */
function open(t) {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const sent = [];
  const socket = { bufferedAmount: 0, send: (bytes) => sent.push([...bytes]), close() {} };
  globalThis.WebSocket = function WebSocket() {
    return socket;
  };
  return { connection: openSocket('ws://a.test', ''), socket, sent, receive: (...bytes) => socket.onmessage({ data: Uint8Array.from(bytes).buffer }) };
}
const next = async (readable) => (await readable.getReader().read()).value;

test('the first byte says whether a message is a datagram or control, and an unknown one is ignored', async (t) => {
  const { connection, receive } = open(t);
  for (const message of [[9, 1], [], [1, 20], [0, 30]]) receive(...message);
  const control = await next(connection.incomingBidirectionalStreams);
  assert.deepEqual([...(await next(control.readable)), ...(await next(connection.datagrams.readable))], [20, 30]);
});

test('one delayed acknowledgement counts all the datagrams, even those dropped unread', (t) => {
  const { sent, receive } = open(t);
  receive(1, 0);
  for (let count = 0; count < MAX_UNREAD + 5; count++) receive(0, 0);
  t.mock.timers.tick(4);
  assert.deepEqual(sent, [[2, 5, MAX_UNREAD >> 8]]);
});

test('a full socket drops feedback, but not control', async (t) => {
  const { connection, socket, sent } = open(t);
  socket.bufferedAmount = 4096;
  await connection.datagrams.writable.getWriter().write([7]);
  await (await next(connection.incomingBidirectionalStreams)).writable.getWriter().write([8]);
  assert.deepEqual(sent, [[1, 8]]);
});
