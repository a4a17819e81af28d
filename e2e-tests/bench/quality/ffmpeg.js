// The system's ffmpeg, which is the one that Weir encodes with.

import { execFileSync } from 'node:child_process';
import { sum } from '../measures.js';

const MAX_OUTPUT_BYTES = 2 ** 28;

export const BT709 = ['-color_range', 'tv', '-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709'];

export function ffmpeg(words, { cwd, program = 'ffmpeg' } = {}) {
  execFileSync(program, ['-nostdin', '-v', 'error', '-y', ...words.map(String)], { cwd, stdio: ['ignore', 'ignore', 'inherit'] });
}

export const ffmpegVersion = () => execFileSync('ffmpeg', ['-version'], { encoding: 'utf8' }).split(' ')[2];

/** A file's video. `sizes` and `kbps` count its frames, and nothing of the container. */
export function inspect(file) {
  const words = ['-v', 'error', '-select_streams', 'v:0', '-of', 'json', '-show_entries', 'stream=width,height,r_frame_rate:packet=size'];
  const { streams, packets } = JSON.parse(execFileSync('ffprobe', [...words, `file:${file}`], { maxBuffer: MAX_OUTPUT_BYTES }));
  if (!packets?.length) throw new Error(`${file} has no video`);
  const [{ width, height, r_frame_rate: rate }] = streams;
  const fps = rate.split('/').reduce((frames, seconds) => frames / seconds);
  const seconds = packets.length / fps;
  const sizes = packets.map(({ size }) => Number(size));
  return { file, width, height, fps, frames: packets.length, seconds, sizes, kbps: (sum(sizes) * 8) / 1000 / seconds };
}
