import assert from 'node:assert/strict';
import { test } from 'node:test';
import { slideBudget } from './pacing.js';

globalThis.HTMLMediaElement = { HAVE_FUTURE_DATA: 3 };

/** The budget on a 1 Mbit/s link that carries 500 kbit/s of media with its overhead. */
function budget({ buffered, position = 0, needed = 0, ...player }) {
  const stats = { origin: { rate: 1e6 }, delivery: 0, position, buffered, target: 30, rendition: 0 };
  return slideBudget({ stats, renditions: [{ bitrate: 400e3 }], readyState: 4, playbackRate: 1, duration: 100, ...player }, needed);
}

test('slides wait while the media is loading or its buffer is thin', () => {
  assert.deepEqual([budget({ buffered: 9, readyState: 2 }), budget({ buffered: 0.9 })], [undefined, undefined]);
});

test('slides get the spare bandwidth, which includes the media’s once that is all buffered', () => {
  assert.deepEqual([budget({ buffered: 9 }).rate, budget({ buffered: 9, position: 91 }).rate], [300e3, 800e3]);
});

test('a late slide borrows more, in larger pieces, as the buffer grows', () => {
  const budgets = [1, 2.5, 9].map((buffered) => budget({ buffered, needed: Infinity }));
  assert.deepEqual(budgets.map(({ rate, pieceBytes }) => [Math.round(rate), pieceBytes]), [[300e3, 12_500], [575e3, 31_250], [1e6, 37_500]]);
});
