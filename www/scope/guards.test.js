import assert from 'node:assert/strict';
import { test } from 'node:test';
import { guardEvents } from './guards.js';

const PLAYER = { renditions: [{ width: 256, height: 144 }, { width: 640, height: 360 }] };
const texts = (events, loops = {}) =>
  guardEvents({ events: events.map(([name, value]) => ({ name, value })), loops }, PLAYER).map(({ text }) => text);

test('a switch says where, why, and what the rule in use saw', () => {
  const loops = { 'abr.switch.at': 42, 'abr.rules.is_on': 1, 'abr.rules.on.load': 0.614, 'abr.rules.on.lead': 12.2, 'abr.rules.off.load': 9 };
  assert.deepEqual(texts([['abr.switch.room', 1]], loops), ['From 42 s on 360 lines: the link has room (load 0.61; 12 s in hand)']);
});

test('a state is reported when it begins, and not when it ends', () => {
  assert.deepEqual(texts([['origin.congested', 1], ['origin.congested', 0]]), ['Congestion: the window backs off']);
});

test('a probe that has no words yet is listed by its name', () => {
  assert.deepEqual(texts([['sync.new', 3]]), ['sync.new 3']);
});
