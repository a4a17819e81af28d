import assert from 'node:assert/strict';
import { test } from 'node:test';
import { firstFallback, nextFallback } from './fallbacks.js';

test('the engine needs a secure context and both decoders', () => {
  const first = (isSecureContext, window) => Object.assign(globalThis, { isSecureContext, window }) && firstFallback();
  assert.deepEqual(first(true, { VideoDecoder: {}, AudioDecoder: {} }), { kind: 'engine', reason: '' });
  assert.deepEqual(first(true, { VideoDecoder: {} }), { kind: 'hls', reason: 'This browser has no AudioDecoder.' });
  assert.match(first(false, { VideoDecoder: {}, AudioDecoder: {} }).reason, /not on HTTPS/);
});

for (const [failed, transport, error, next] of [
  ['engine', 'webtransport', 'internal', 'websocket'],
  ['engine', 'webtransport', 'decode', 'hls'],
  ['engine', 'websocket', 'internal', 'hls'],
  ['engine', undefined, 'unsupported', 'hls'],
  ['websocket', 'websocket', 'internal', 'hls'],
  ['engine', 'webtransport', 'forbidden', undefined],
  ['engine', 'webtransport', 'network', undefined],
  ['hls', 'hls', 'decode', undefined],
]) {
  test(`after the error "${error}" in ${failed} over ${transport ?? 'no transport'} comes ${next ?? 'nothing'}`, () => {
    assert.deepEqual(nextFallback({ kind: failed }, { kind: error, message: 'why' }, transport), next && { kind: next, reason: 'why' });
  });
}
