import assert from 'node:assert/strict';
import { test } from 'node:test';
import { knownTransport, parseSource, posterUrl } from './address.js';

test('a link gives the origin, the title, the token and the start', () => {
  assert.deepEqual(parseSource('https://a.test:8/watch/x/y%20z?token=k#t=1.5'), { origin: 'https://a.test:8', id: 'x/y%20z', token: 'k', start: 1.5 });
  assert.deepEqual(parseSource('http://a.test/embed/x?start=9'), { origin: 'http://a.test', id: 'x', token: '', start: 0 });
  assert.deepEqual(parseSource('http://a.test/b/c/watch/embed/x'), { origin: 'http://a.test/b/c', id: 'embed/x', token: '', start: 0 });
  for (const link of ['', 'https://a.test/?next=/watch/x', 'https://a.test/watch/', 'https://a.test/x.mp4', 'ftp://a.test/watch/x']) assert.equal(parseSource(link), undefined);
});

test('only a poster at the title’s origin is given the token', () => {
  globalThis.document = { baseURI: 'https://page.test/' };
  const posters = ['https://a.test/poster/x', 'https://a.test.other.test/p', '/p', ''];
  assert.deepEqual(posters.map((poster) => posterUrl(poster, 'https://a.test/watch/x?token=k')), [`${posters[0]}?token=k`, ...posters.slice(1)]);
});

test('the newest Server-Timing hint from the same origin says how to dial', (t) => {
  const load = (name, description) => ({ name, serverTiming: [{ name: 'transport', description }] });
  const loads = [load('https://a.test/', ';00'), load('https://a.test/weir.js', '127.0.0.1;ab;cd;port=4433'), load('https://b.test/', ';ff')];
  t.mock.method(performance, 'getEntriesByType', (type) => (type === 'resource' ? loads : []));
  assert.deepEqual(knownTransport('https://a.test'), { host: '127.0.0.1', port: 4433, hashes: ['ab', 'cd'] });
  assert.deepEqual(knownTransport('https://b.test'), { host: null, port: null, hashes: ['ff'] });
  assert.equal(knownTransport('https://c.test'), undefined);
});
