import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Recording, assertTiming } from './recording.js';
import { runWithRetries } from './retry.js';

/** Runs `body` on a machine that pauses for `pauseMs` in every run. */
async function outcome(pauseMs, body) {
  const notes = [];
  let runs = 0;
  const t = { name: 'a test', diagnostic: (note) => notes.push(note) };
  const error = await runWithRetries(t, (context) => body(context, ++runs), () => () => pauseMs).catch((cause) => cause);
  return { runs, message: error?.message.split('\n')[0], notes };
}

const tooSlow = (t) => assertTiming(t, 20, 28, 31, 'the frame rate');
const TOO_SLOW = 'the frame rate is 20, outside 28 to 31';
const showing = (...numbers) => new Recording({ frames: numbers.map((number, at) => ({ at, number })) }, 0, 100);

test('a test that passes runs once', async () => {
  assert.deepEqual(await outcome(500, (t) => assertTiming(t, 30, 28, 31, 'the frame rate')), { runs: 1, message: undefined, notes: [] });
});

test('a timing failure during a pause is run again, and reported', async () => {
  assert.deepEqual(await outcome(40, (t, run) => run === 1 && tooSlow(t)), {
    runs: 2,
    message: undefined,
    notes: [`run 1 failed on timing, with a pause of 40 ms: ${TOO_SLOW}`],
  });
});

for (const [name, pauseMs, body, runs, message] of [
  ['a timing failure with no pause', 39, tooSlow, 1, TOO_SLOW],
  ['a third timing failure', 500, tooSlow, 3, TOO_SLOW],
  ['a frame out of order', 500, () => showing(1, 3, 2).assertInOrder(), 1, 'frames out of order'],
  ['a damaged frame', 500, () => showing(1, null, 3).assertInOrder(), 1, 'unreadable frames'],
  ['a frame out of order after a timing failure', 500, (t) => [tooSlow(t), showing(2, 1).assertInOrder()], 1, 'frames out of order'],
  ['a failed clean-up after a timing failure', 500, (t) => [t.after(() => assert.fail('page error')), tooSlow(t)], 1, 'page error'],
  ['a figure that was not measured', 500, (t) => assertTiming(t, NaN, 0, 1, 'the delay'), 1, 'the delay is NaN'],
  ['an exception inside a timing check', 500, (t) => t.timing(() => assert.fail(new TypeError('a bug'))), 1, 'a bug'],
]) {
  test(`${name} fails the test`, async () => {
    const result = await outcome(pauseMs, body);
    assert.deepEqual([result.runs, result.message], [runs, message]);
  });
}

test('each run is cleaned up before the next, even if one step throws', async () => {
  const steps = [];
  await outcome(500, (t, run) => {
    steps.push(`run ${run}`);
    t.after(() => assert.equal(run, 1));
    t.after(() => steps.push(`clean ${run}`));
    tooSlow(t);
  });
  assert.deepEqual(steps, ['run 1', 'clean 1', 'run 2', 'clean 2']);
});
