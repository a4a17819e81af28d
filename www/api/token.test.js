import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tokenOf, withToken } from './token.js';

test('a token is read from the query or the fragment, and not from a longer name', () => {
  assert.deepEqual(['/a?token=x.y-z_1&t=2', '/a?t=2&token=x', '/a#token=x', '/a?mytoken=x'].map(tokenOf), ['x.y-z_1', 'x', 'x', '']);
});

test('a token is added to a query once', () => {
  assert.deepEqual(['/a', '/a?b=1', '/a?token=old'].map((url) => withToken(url, 'x')), ['/a?token=x', '/a?b=1&token=x', '/a?token=old']);
  assert.equal(withToken('/a', ''), '/a');
});
