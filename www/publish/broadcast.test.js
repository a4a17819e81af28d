import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Broadcast } from './broadcast.js';
import { PublishError } from './whip.js';

/** Runs a broadcast whose sessions each go live and drop (`'drop'`), are stopped (`'stop'`), or fail with a status. */
async function story(...fates) {
  const [broadcast, told] = [new Broadcast(), []];
  let open = 0;
  const dial = () => {
    const fate = fates.shift();
    let isOpen = ++open;
    return {
      send: async () => {},
      connect: async () => typeof fate === 'string' || Promise.reject(new PublishError('no', fate)),
      dropped: async () => fate === 'stop' && broadcast.stop(),
      close: () => isOpen && (open--, (isOpen = 0)),
    };
  };
  await broadcast.run(dial, () => {}, (phase) => phase === 'live' && told.push(phase), async (millis) => told.push(millis)).catch(({ status }) => told.push(`failed ${status}`));
  assert.equal(open, 0, 'sessions left open');
  return told;
}

test('a first session that fails is not tried again', async () => {
  assert.deepEqual(await story(503), ['failed 503']);
});

test('after a drop it dials at growing pauses, through an origin that is away, full or holding the name', async () => {
  assert.deepEqual(await story('drop', undefined, 502, 503, 409, undefined, 'stop'), ['live', 250, 500, 1000, 2000, 4000, 5000, 'live']);
});

test('a key that is no longer right ends it', async () => {
  assert.deepEqual(await story('drop', 401), ['live', 250, 'failed 401']);
});
