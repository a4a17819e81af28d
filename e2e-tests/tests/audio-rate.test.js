import assert from 'node:assert/strict';
import { assertInSync, assertNoSilence, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { stereoFolder } from '../harness/tracks.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const PACKETS_A_SECOND = 50;

/** Runs in the worker. */
function reportPackets() {
  const channel = new BroadcastChannel('packets');
  self.AudioDecoder = class extends AudioDecoder {
    decode(chunk) {
      channel.postMessage(chunk.byteLength);
      super.decode(chunk);
    }
  };
}

/** Runs in the page. */
function collectPackets() {
  window.packetBytes = [];
  window.packets = new BroadcastChannel('packets');
  window.packets.onmessage = ({ data }) => window.packetBytes.push(data);
}

const LINKS = [
  { kbps: 5000, settledKbps: 128 },
  { kbps: 500, settledKbps: 64 },
];

for (const { kbps, settledKbps } of LINKS) {
  test(`stereo starts at 64 kbit/s and settles at ${settledKbps} on a ${kbps} kbit/s link, without a gap`, async (t) => {
    const options = { origin: { folder: stereoFolder() }, worker: `(${reportPackets})()`, prepare: collectPackets };
    const viewer = await visit(t, '/embed/film?autoplay=1', { ...options, link: { kbps, rttMs: 40 } });
    await viewer.until('probe.frames.at(-1)?.number > 15');
    const played = await viewer.record(6);
    const bytes = await viewer.run('packetBytes');
    const rate = (packets) => (8 * PACKETS_A_SECOND * packets.reduce((sum, size) => sum + size)) / packets.length / 1000;
    assert.ok(bytes.length > 4 * PACKETS_A_SECOND, `${bytes.length} packets were decoded`);
    const [first, last] = [bytes.slice(0, PACKETS_A_SECOND), bytes.slice(-2 * PACKETS_A_SECOND)].map(rate);
    t.diagnostic(`${first.toFixed(0)} kbit/s, then ${last.toFixed(0)}`);
    assertWithin(first, 0.8 * 64, 1.2 * 64, 'the first bitrate');
    assertWithin(last, 0.8 * settledKbps, 1.2 * settledKbps, 'the last bitrate');
    assertNoSilence(t, played);
    assertInSync(t, played, 5);
  });
}
