import assert from 'node:assert/strict';
import { test } from 'node:test';
import { contentsOf, folderName, trailOf } from './folders.js';

const titles = ['a/x/1', 'a/x/2', 'a/y', 'ab/1', 'top'].map((id) => ({ id, renditions: id === 'a/x/1' ? [] : [{}] }));
titles.unshift({ id: 'a/cam', live: true, renditions: [] });

function shown(path) {
  const contents = contentsOf(titles, path);
  return [...contents.folders.map(({ path: below, count, cover }) => `${below} ${count} ${cover.id}`), ...contents.titles.map(({ id }) => id)];
}

test('a folder holds its subfolders, each with a count and a cover, and its own titles', () => {
  assert.deepEqual(shown(''), ['a/ 3 a/x/2', 'ab/ 1 ab/1', 'a/cam', 'top']);
  assert.deepEqual(shown('a/'), ['a/x/ 2 a/x/2', 'a/y']);
  assert.deepEqual(shown('absent/'), []);
});

test('a trail names each folder on the way', () => {
  assert.deepEqual(trailOf('a/b c/').map((path) => [path, folderName(path)]), [['a/', 'a'], ['a/b c/', 'b c']]);
});
