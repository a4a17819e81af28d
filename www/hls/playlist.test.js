import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseMasterPlaylist, parseMediaPlaylist } from './playlist.js';

const BASE = 'https://a.test/hls/clip/';

test('each variant but AV1’s has its average bitrate, its short side and a MIME type', () => {
  const text = `#EXTM3U
#EXT-X-STREAM-INF:BANDWIDTH=90000,AVERAGE-BANDWIDTH=64000,CODECS="mp4a.40.2"
audio.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=900000,AVERAGE-BANDWIDTH=600000,CODECS="avc1.64001e,mp4a.40.2",RESOLUTION=360x640
1/index.m3u8?token=k
#EXT-X-STREAM-INF:BANDWIDTH=9,AVERAGE-BANDWIDTH=6,CODECS="av01.0.01M.08",RESOLUTION=360x640\r
av1.m3u8
`;
  assert.deepEqual(parseMasterPlaylist(text, `${BASE}master.m3u8`), [
    { url: `${BASE}audio.m3u8`, bitrate: 64000, height: 0, type: 'audio/mp4; codecs="mp4a.40.2"' },
    { url: `${BASE}1/index.m3u8?token=k`, bitrate: 600000, height: 360, type: 'video/mp4; codecs="avc1.64001e,mp4a.40.2"' },
  ]);
});

test('a stored title’s segments count from zero, and a live one’s from its media sequence', () => {
  const body = '#EXT-X-MAP:URI="init.mp4"\n#EXTINF:2.000,\na.m4s\n#EXTINF:0.500,\nb.m4s\n';
  const segments = (...ends) => ends.map((end, index) => ({ url: `${BASE}${'ab'[index]}.m4s`, end }));
  const init = `${BASE}init.mp4`;
  assert.deepEqual(parseMediaPlaylist(`${body}#EXT-X-ENDLIST\n`, BASE), { init, start: 0, segments: segments(2, 2.5), grows: false });
  assert.deepEqual(parseMediaPlaylist(`#EXT-X-MEDIA-SEQUENCE:7\n${body}`, BASE), { init, start: 14, segments: segments(16, 16.5), grows: true });
});
