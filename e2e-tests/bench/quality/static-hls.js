// hls.js's own ladder: static files from ffmpeg, with nothing of Weir's in them.

import fs from 'node:fs';
import path from 'node:path';
import { FPS } from '../../harness/footage.js';
import { mean } from '../measures.js';
import { cachedFolder, contentHash } from './cache.js';
import { BT709, ffmpeg, ffmpegVersion, inspect } from './ffmpeg.js';

const SEGMENT_SECONDS = 2;
/** Each rung's height, and its cap in kbit/s. */
const RUNGS = [[144, 180], [240, 450], [360, 1050], [480, 1800], [720, 3750]];
/** High profile at level 3.1, and AAC-LC. */
const CODECS = 'avc1.64001f,mp4a.40.2';

const encoding = ([height, cap]) => [
  '-vf', `scale=-2:${height},setsar=1`, '-c:v', 'libx264', '-preset', 'medium', '-level', '3.1', '-crf', 23, '-maxrate', `${cap}k`, '-bufsize', `${2 * cap}k`,
  '-g', SEGMENT_SECONDS * FPS, '-sc_threshold', 0, ...BT709, '-c:a', 'aac', '-b:a', '64k',
  '-f', 'hls', '-hls_time', SEGMENT_SECONDS, '-hls_playlist_type', 'vod', '-hls_segment_type', 'fmp4', '-hls_flags', 'independent_segments',
  '-hls_fmp4_init_filename', `${height}-init.mp4`, '-hls_segment_filename', `${height}-%d.m4s`, `${height}.m3u8`,
];

/** Joins a rung's segments into one file, to be scored, and gives its entry in the master playlist, with measured rates. */
function describe(folder, height) {
  const read = (name) => fs.readFileSync(path.join(folder, name));
  const segments = [...String(read(`${height}.m3u8`)).matchAll(/#EXTINF:([\d.]+),\n(.+)/g)].map(([, seconds, name]) => ({ seconds, body: read(name) }));
  const whole = path.join(folder, `${height}.mp4`);
  fs.writeFileSync(whole, Buffer.concat([read(`${height}-init.mp4`), ...segments.map(({ body }) => body)]));
  const rates = segments.filter(({ seconds }) => seconds >= SEGMENT_SECONDS / 2).map(({ seconds, body }) => (body.length * 8) / seconds);
  const bandwidth = `BANDWIDTH=${Math.ceil(Math.max(...rates))},AVERAGE-BANDWIDTH=${Math.ceil(mean(rates))}`;
  return `#EXT-X-STREAM-INF:${bandwidth},RESOLUTION=${inspect(whole).width}x${height},FRAME-RATE=${FPS},CODECS="${CODECS}"\n${height}.m3u8\n`;
}

export function staticHls(master) {
  const folder = cachedFolder('hls', [contentHash(master.file), RUNGS.map(encoding), ffmpegVersion()], (cwd) => {
    for (const rung of RUNGS) ffmpeg(['-i', `file:${master.file}`, ...encoding(rung)], { cwd });
    const variants = RUNGS.map(([height]) => describe(cwd, height));
    fs.writeFileSync(path.join(cwd, 'master.m3u8'), `#EXTM3U\n#EXT-X-INDEPENDENT-SEGMENTS\n${variants.join('')}`);
  });
  return { folder, rungs: RUNGS.map(([height]) => inspect(path.join(folder, `${height}.mp4`))) };
}
