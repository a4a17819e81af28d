import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MediaState } from './state.js';

const TITLE = { duration: 60, renditions: [{ width: 640, height: 360 }], live: false };

/** A state that is playing from 0 s, with the events so far and a clock to move. */
function playing(t, title = TITLE) {
  const [events, clock] = [[], { ms: 0 }];
  t.mock.method(performance, 'now', () => clock.ms);
  const state = new MediaState((...types) => events.push(...types));
  state.setTitle(title);
  state.paused = false;
  state.handleReport('playing', { position: 0 }, 1);
  return { state, events, clock };
}

test('loading and seeking fire the events of a <video>, in its order', (t) => {
  const { state, events } = playing(t);
  assert.deepEqual(events.splice(0), ['durationchange', 'resize', 'loadedmetadata', 'loadeddata', 'canplay', 'canplaythrough', 'playing']);
  state.halt(30);
  state.beginSeek();
  state.handleReport('playing', { position: 30 }, 1);
  assert.deepEqual(events, ['seeking', 'timeupdate', 'seeked', 'canplay', 'canplaythrough', 'playing']);
});

test('the position runs on between reports, for half a second at the most', (t) => {
  const { state, clock } = playing(t);
  state.handleReport('tick', { position: 10 }, 2);
  clock.ms = 250;
  assert.equal(state.position, 10.5);
  clock.ms = 9000;
  assert.equal(state.position, 11);
});

test('during a seek the position is its target, and the jump is not counted as played', (t) => {
  const { state } = playing(t);
  state.handleReport('tick', { position: 5 }, 1);
  state.halt(30);
  state.beginSeek();
  state.handleReport('tick', { position: 5.2 }, 1);
  assert.equal(state.position, 30);
  state.handleReport('playing', { position: 30 }, 1);
  state.handleReport('tick', { position: 32 }, 1);
  assert.deepEqual(state.played, [[0, 5], [30, 32]]);
});

test('a feed that goes offline waits, has nowhere to seek, and forgets its position', (t) => {
  const { state, events } = playing(t, { ...TITLE, live: true });
  state.handleReport('tick', { position: 9, live: { start: 1, edge: 10 } }, 1);
  events.length = 0;
  state.handleNotice({ about: 'offline' });
  assert.deepEqual([events, state.window, state.hasPosition, state.duration], [['offlinechange', 'waiting'], { start: 0, edge: 0 }, false, Infinity]);
});
