import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fetchTitle, preparingNotice, refusalOf } from './title.js';

const refusal = (status, body = '') => refusalOf(new Response(body, { status }));

test('401, 403 and 404 are fatal, and a server’s error may be retried', async () => {
  const refusals = await Promise.all([401, 403, 404, 500, 503].map((status) => refusal(status)));
  assert.deepEqual(refusals.map((one) => one?.kind), ['forbidden', 'forbidden', 'unknown-title', undefined, undefined]);
});

test('a refusal quotes one line of text, but not a page', async () => {
  assert.equal((await refusal(403, 'the token has expired.\n')).message, 'Access is refused: the token has expired.');
  for (const body of ['<html>No</html>', 'two\nlines', 'x'.repeat(400)]) assert.match((await refusal(403, body)).message, /Ask for a new link/);
});

test('only a title that is waiting or being encoded has a progress notice', () => {
  assert.match(preparingNotice({ state: 'encoding', progress: 0.999 }).text, / 99% /);
  assert.deepEqual([{ state: 'ready' }, { state: 'failed' }, undefined].map(preparingNotice), [undefined, undefined, undefined]);
});

test('a failed title is refused with its cause, and an unreachable origin gives nothing', async (t) => {
  const address = { origin: 'https://a.test', id: 'clip', token: '' };
  const { mock } = t.mock.method(globalThis, 'fetch', async () => Response.json({ state: 'failed', error: 'no video' }));
  assert.deepEqual((await fetchTitle(address)).refusal, { kind: 'store', message: 'This title cannot be played: no video' });
  mock.mockImplementation(() => Promise.reject(new TypeError('down')));
  assert.deepEqual(await fetchTitle(address), {});
});
