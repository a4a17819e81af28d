import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Bottleneck } from './bottleneck.js';

const step = (kbps, ms = 1e9) => ({ duration_ms: ms, bandwidth_kbps: kbps, latency_ms: 40 });

test('packets queue behind one another, and are dropped while the queue is full', () => {
  const link = new Bottleneck({ steps: [step(800)], queueBytes: 2000, seed: 1 });
  assert.deepEqual([0, 0, 0, 10].map((now) => link.pass(now, 1000)), [30, 40, undefined, 50]);
});

test('a packet waits out an outage, and the trace then repeats', () => {
  const link = new Bottleneck({ steps: [step(800, 100), step(0, 500)], queueBytes: 2000, seed: 1 });
  assert.equal(link.pass(95, 1000), 625);
});

test('bursty loss has the mean rate and the burst length that were asked for', () => {
  const link = new Bottleneck({ steps: [step(8000)], queueBytes: 2000, loss: 0.05, lossRun: 3, seed: 1 });
  const lost = Array.from({ length: 100_000 }, (_, now) => link.pass(now, 100) === undefined);
  const [losses, bursts] = [lost.filter(Boolean).length, lost.filter((isLost, index) => isLost && !lost[index - 1]).length];
  assert.ok(Math.abs(losses / lost.length - 0.05) < 0.005 && Math.abs(losses / bursts - 3) < 0.3, `${losses} in ${bursts} bursts`);
});

test('jitter delays each packet by a different part of its range', () => {
  const link = new Bottleneck({ steps: [step(8000)], queueBytes: 2000, jitterMs: 100, seed: 1 });
  const extra = Array.from({ length: 1000 }, (_, index) => link.pass(10 * index, 1000) - 10 * index - 21);
  assert.deepEqual([Math.floor(Math.min(...extra)), Math.ceil(Math.max(...extra))], [0, 100]);
});
