import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FPS, TONE } from '../../harness/footage.js';
import { Recording } from '../../harness/recording.js';
import { hearing, latencies, sightings } from './measures.js';

const handed = Array.from({ length: 5 * FPS }, (_, number) => (number * 1000) / FPS);
const shown = handed.map((at, number) => ({ at: at + 100, number, height: 360 }));

test('a picture that stays up is frozen time, also at either end of a row', () => {
  const span = { from: 1001, to: 4001 };
  const figures = (isLost) => latencies(sightings(shown.filter(({ at }) => !isLost(at)), handed), handed, span);
  const rounded = ({ frozenSeconds, fps, medianMs }) => [frozenSeconds.toFixed(1), Math.round(fps), Math.round(medianMs)];
  assert.deepEqual(rounded(figures(() => false)), ['0.0', 30, 100]);
  for (const from of [1001, 2001, 3001]) assert.deepEqual(rounded(figures((at) => at > from && at < from + 1000)), ['1.0', 20, 100]);
  assert.equal(figures(() => true).frozenSeconds, 3);
});

test('gaps and lip sync are read from the speaker', () => {
  const peak = (at) => (at >= 2500 && at < 2530 ? 0 : (at - 160) % 1000 < 100 ? TONE.loud : TONE.quiet);
  const audio = Array.from({ length: 2000 }, (_, index) => 500 + 2 * index).map((at) => ({ at, peak: peak(at) }));
  const { silentMs, lipSyncMs } = hearing(new Recording({ frames: shown, audio }, 1000, 4000), 2);
  assert.deepEqual([silentMs, Math.round(lipSyncMs)], [30, 60]);
});
