import assert from 'node:assert/strict';
import { test } from 'node:test';
import { preferencesOf } from './preferences.js';

function preferences(attributes, { size = [640, 360], ratio = 1, hidden = false } = {}) {
  Object.assign(globalThis, { document: { hidden }, devicePixelRatio: ratio });
  return preferencesOf({ getAttribute: (name) => attributes[name] ?? null, clientWidth: size[0], clientHeight: size[1] });
}

test('the attribute or the browser asks to save data', (t) => {
  assert.deepEqual([preferences({}).savesData, preferences({ 'save-data': '' }).savesData], [false, true]);
  const before = Object.getOwnPropertyDescriptor(globalThis, 'navigator');
  Object.defineProperty(globalThis, 'navigator', { value: { connection: { saveData: true } }, configurable: true });
  t.after(() => (before ? Object.defineProperty(globalThis, 'navigator', before) : delete globalThis.navigator));
  assert.equal(preferences({}).savesData, true);
});

test('the height limit follows the short side in device pixels, unless it is set or there is no layout', () => {
  assert.equal(preferences({}).maxHeight, 576);
  assert.equal(preferences({}, { size: [360, 640], ratio: 2 }).maxHeight, 1152);
  assert.equal(preferences({ 'max-lines': '240' }).maxHeight, 240);
  assert.equal(preferences({}, { size: [0, 0] }).maxHeight, 65535);
});

test('a hidden page asks for no frames', () => {
  assert.deepEqual([false, true].map((hidden) => preferences({ 'max-frame-rate': '15' }, { hidden }).maxFrameRate), [15, 0]);
});

test('a value that is negative or no number means the default, and a huge height fits 16 bits', () => {
  const names = ['max-frame-rate', 'max-lines', 'min-lines', 'scale-down', 'scale-up', 'buffer', 'audio-track', 'target-latency'];
  for (const value of ['-3', 'many']) assert.deepEqual(preferences(Object.fromEntries(names.map((name) => [name, value]))), preferences({}));
  const { minHeight, maxHeight } = preferences({ 'min-lines': '1e9', 'max-lines': '1e9' });
  assert.deepEqual([minHeight, maxHeight], [65535, 65535]);
});
