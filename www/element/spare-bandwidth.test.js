import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hasSpareBandwidth } from './spare-bandwidth.js';

globalThis.HTMLMediaElement = { HAVE_CURRENT_DATA: 2 };

function isDue({ buffered = 0.5, packetsReceived = 150, rate = 240_000, attribute } = {}) {
  const stats = { buffered, packetsReceived, target: 30, position: 4, origin: { rate } };
  return hasSpareBandwidth({ stats, paused: false, duration: 100, readyState: 4, hasAttribute: (name) => name === attribute });
}

test('the lazy modules wait for a safe buffer, but not for ever', () => {
  assert.deepEqual([{ buffered: 1.5, packetsReceived: 20 }, { rate: 700_000 }, { packetsReceived: 701 }].map(isDue), [true, true, true]);
  assert.equal(isDue({ rate: 700_000, packetsReceived: 50 }), false);
});

test('on a thin link they wait longer, unless the viewer would miss them', () => {
  assert.deepEqual([{}, { attribute: 'controls' }, { attribute: 'subtitles' }].map(isDue), [false, true, true]);
});
