import assert from 'node:assert/strict';
import test from 'node:test';
import { Encodings } from './encodings.js';

const encoding = (height, codec) => ({ width: (height * 16) / 9, height, fps: 30, bitrate: height * 1000, codec });
const title = { renditions: [encoding(360, 'avc1.64001e'), encoding(720, 'avc1.64001f'), encoding(720, 'avc1.64001f')] };
const alternates = [encoding(720, 'avc1.64001f'), encoding(360, 'av01.0.01M.08'), encoding(720, 'av01.0.05M.08'), encoding(720, 'hvc1.1.6.L93')];

function imitate(decodingInfo) {
  globalThis.VideoDecoder = { isConfigSupported: async ({ codec }) => ({ supported: !codec.startsWith('hvc1') }) };
  Object.defineProperty(globalThis, 'navigator', { value: { mediaCapabilities: decodingInfo && { decodingInfo } }, configurable: true });
}

test('an alternate is accepted if it has a decoder, unless the browser expects that to stutter', async () => {
  imitate(async ({ video }) => ({ supported: true, smooth: video.height < 720 }));
  assert.equal(await new Encodings(title, alternates).decodable(), 0b0011);
  imitate(undefined);
  assert.equal(await new Encodings(title, alternates).decodable(), 0b0111);
});

test('Firefox is sent no full range', async (t) => {
  imitate(undefined);
  const ranges = new Encodings(title, [{ ...alternates[0], fullRange: true }, alternates[0]]);
  assert.equal(await ranges.decodable(), 0b11);
  Error.prototype.fileName = '';
  t.after(() => delete Error.prototype.fileName);
  assert.equal(await ranges.decodable(), 0b10);
});

test('a source as large as the top rung is one entry for the page', () => {
  const encodings = new Encodings(title, alternates);
  const stats = { encoding: 19, rendition: 2, wanted: { rendition: 2 } };
  encodings.complete(stats);
  assert.deepEqual(encodings.title.renditions.map(({ height }) => height), [360, 720]);
  assert.deepEqual(stats, { encoding: 19, codec: 'hvc1.1.6.L93', rendition: 1, wanted: { rendition: 1 } });
});
