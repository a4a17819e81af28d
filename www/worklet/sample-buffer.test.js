import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SampleBuffer } from './sample-buffer.js';

const CAPACITY = 1 << 19;

function read(buffer, at, length, channel = 0) {
  const out = new Float32Array(length).fill(9);
  buffer.read(channel, at, out);
  return [...out];
}

test('mono goes to both channels, with silence on either side, and none is left after a clear', () => {
  const buffer = new SampleBuffer();
  buffer.write(100, [Float32Array.of(1, 2)]);
  for (const channel of [0, 1]) assert.deepEqual(read(buffer, 99, 4, channel), [0, 1, 2, 0]);
  buffer.clear();
  assert.deepEqual(read(buffer, 100, 2), [0, 0]);
});

test('after the ring wraps, a lost packet is silence and not old audio', () => {
  const buffer = new SampleBuffer();
  buffer.write(0, [new Float32Array(CAPACITY).fill(1)]);
  buffer.write(CAPACITY + 2, [Float32Array.of(5)]);
  assert.deepEqual(read(buffer, CAPACITY - 1, 5), [1, 0, 0, 5, 0]);
  assert.deepEqual(read(buffer, 1, 3), [0, 0, 1]);
});

test('audio from before what is held replaces it', () => {
  const buffer = new SampleBuffer();
  buffer.write(100, [Float32Array.of(1)]);
  buffer.write(10, [Float32Array.of(2), Float32Array.of(3)]);
  assert.deepEqual([read(buffer, 10, 1), read(buffer, 10, 1, 1), read(buffer, 100, 1)], [[2], [3], [0]]);
});
