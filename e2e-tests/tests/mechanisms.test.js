// Each selectable mechanism, acting on the real path. `crates/lab` measures how well each does.

import assert from 'node:assert/strict';
import { CLIP, FPS } from '../harness/footage.js';
import { assertTiming, assertWithin, median } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PLAY = '/embed/clip?autoplay=1';

test('--profile paper plays, and fills its buffer by running the origin’s clock fast', async (t) => {
  const viewer = await visit(t, PLAY, { flags: ['--profile', 'paper'], link: { kbps: 5000, rttMs: 40 } });
  await viewer.until('probe.frames.at(-1)?.number > 30', 15);
  const played = await viewer.record(4);
  played.assertInOrder();
  assertTiming(t, played.fps, 0.8 * FPS, FPS + 1, 'the frame rate');
  assert.ok(played.stats.some(({ steer }) => steer.rate > 1));
  assert.ok(played.stats.at(-1).buffered > played.stats[0].buffered);
});

test('a full buffer is fed in spells, and the silence between them costs no frame and no connection', async (t) => {
  const viewer = await visit(t, PLAY, { link: { kbps: 50_000, rttMs: 20 } });
  await viewer.until('player.stats?.buffered > 29', 30);
  const { counts } = viewer.relay;
  const packets = [];
  const sampling = setInterval(() => packets.push(counts.delivered), 500);
  const played = await viewer.record(10).finally(() => clearInterval(sampling));
  assert.ok(packets.some((count, index) => count === packets[index + 5]), `no silence of 2.5 s in ${packets}`);
  assert.ok(played.stats.every(({ buffered, pathChanges }) => buffered > 24 && buffered < 40 && pathChanges === 0));
  assertTiming(t, played.fps, 0.9 * FPS, FPS + 1, 'the frame rate');
  await viewer.run('player.currentTime = 90');
  await viewer.until(`probe.frames.at(-1)?.number > ${90 * FPS + 10}`, 3);
});

// A sender that kept its old rate would lose 0.75. SCP keeps the queue short; the others may fill it before they react.
const MOST_OVERFLOW = { scp: 0.1, 'packet-rate': 0.25, pid: 0.25, mrac: 0.25, cubic: 0.25, bbr: 0.25 };

for (const [name, mostOverflow] of Object.entries(MOST_OVERFLOW)) {
  test(`--rate-control ${name} uses a link, and slows when it narrows`, async (t) => {
    const link = { kbps: 2000, rttMs: 40, queueBytes: 20_000 };
    const viewer = await visit(t, PLAY, { flags: ['--rate-control', name], link });
    const { counts } = viewer.relay;
    const measure = async (seconds) => {
      const before = { ...counts };
      const { seconds: taken } = await viewer.record(seconds);
      const [delivered, overflowed] = [counts.delivered - before.delivered, counts.overflowed - before.overflowed];
      return { kbps: (counts.bytes - before.bytes) / 125 / taken, loss: overflowed / (overflowed + delivered) };
    };
    await viewer.until('probe.frames.at(-1)?.number > 45');
    const wide = await measure(1.5);
    viewer.relay.shape({ kbps: 500 });
    await viewer.record(3);
    const narrow = await measure(3);

    t.diagnostic(`${Math.round(wide.kbps)} of 2000 kbit/s; ${Math.round(narrow.kbps)} of 500, losing ${narrow.loss.toFixed(2)}`);
    assertTiming(t, wide.kbps, 700, 2200, 'the rate on the wide link');
    assertTiming(t, narrow.kbps, 150, 600, 'the rate on the narrow link');
    assertWithin(narrow.loss, 0, mostOverflow, 'the share that overflows');
    const whole = await viewer.since(0);
    assert.equal(whole.stats.some(({ packetRate }) => packetRate !== null), name === 'packet-rate');
    whole.assertInOrder();
  });
}

for (const name of ['iopt', 'iexp']) {
  test(`--throttle ${name} drops to the frugal rate after an outage, and recovers`, async (t) => {
    const viewer = await visit(t, `${PLAY}&latency=low`, { flags: ['--throttle', name], link: { kbps: 2000, rttMs: 40 } });
    // The frugal rate is a share of the rate over the last 4 s.
    await viewer.until(`probe.frames.at(-1)?.height === ${CLIP.height} && player.currentTime > 4.2`);
    assert.ok((await viewer.since(0)).stats.every(({ origin }) => !origin.frugal));
    viewer.relay.shape({ down: true });
    await viewer.record(2);
    viewer.relay.shape({ down: false });
    await viewer.until('probe.stats.some(({ origin }) => origin.frugal)', 5);
    await viewer.until(`probe.frames.at(-1).height < ${CLIP.height}`, 5);
    await viewer.until('!probe.stats.at(-1).origin.frugal', 15);
    await viewer.moving();
  });
}

for (const name of ['afec', 'afec-mt']) {
  test(`--fec ${name} adds parity when packets are lost, and rebuilds them from it`, async (t) => {
    const viewer = await visit(t, `${PLAY}&latency=low`, { flags: ['--fec', name], link: { kbps: 5000, rttMs: 200 } });
    await viewer.until('probe.frames.at(-1)?.number > 45');
    const clean = (await viewer.since(0)).stats.at(-1);
    viewer.relay.shape({ loss: 0.05 });
    await viewer.record(3);
    const lossy = await viewer.record(3);
    const redundancy = median(lossy.stats.map(({ origin }) => origin.redundancy));
    const { packetsRecovered, packetsLost } = lossy.stats.at(-1);
    t.diagnostic(`redundancy ${clean.origin.redundancy} then ${redundancy}; ${packetsRecovered} of ${packetsLost} rebuilt`);
    assert.ok(redundancy > clean.origin.redundancy);
    assert.ok(packetsRecovered >= 3);
    lossy.assertInOrder();
  });
}
