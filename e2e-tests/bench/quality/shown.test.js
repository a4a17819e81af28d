import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Recording } from '../../harness/recording.js';
import { shownQuality, weirLadders } from './shown.js';

const figures = (frames, to) => {
  const { vmaf, vmafWithWait, vmafMoving } = shownQuality(new Recording({ frames }, 0, to), ({ height }) => ({ rendition: height, vmaf: height / 8 }));
  return [vmaf, vmafWithWait, vmafMoving];
};

test('a frame counts for its time on screen, and a freeze and the wait for the start score 0', () => {
  const frames = [[0, 144], [1000, 720], [1200, 240], [1300, 720], [1900, 480]].map(([at, height], number) => ({ at, number, height }));
  assert.deepEqual(figures(frames, 2000), [27, 13.5, 67.5]);
});

test('a player that never starts scores 0', () => {
  assert.deepEqual(figures([{ at: 5, number: 0, height: 720 }], 9000), [0, 0, 0]);
});

test('a report that lags behind a change of ladder does not decide the new second', () => {
  const frames = Array.from({ length: 120 }, (_, number) => ({ at: (number * 1000) / 30, number }));
  const seconds = [['avc1.64000c', 0], ['av01.0.04M.08', 18], ['avc1.64001f', 17], ['avc1.64001f', 5]];
  const stats = Array.from({ length: 16 }, (_, index) => {
    const [codec, encoding] = seconds[index >> 2];
    return { at: index * 250 + 260, codec, encoding };
  });
  const ladderOf = weirLadders(new Recording({ frames, stats }, 0, 4000), 5);
  assert.deepEqual([29, 30, 60, 90].map((number) => ladderOf(frames[number])), ['quick', 'av1', 'h264', 'source']);
});
