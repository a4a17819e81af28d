// The benchmark's one title: the given footage, looped, with the test harness's frame numbers and tone.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { FPS, cells, audio } from '../harness/footage.js';
import { CACHE } from '../harness/paths.js';

export const WORK = path.join(CACHE, '../bench');
/** Long enough that no player's buffer reaches its end during a trace. */
export const TITLE = { id: 'footage', seconds: 420, width: 1280, height: 720 };

const { width, height, seconds } = TITLE;
const RECIPE = [
  ...audio,
  '-filter_complex',
  `[0:v]scale=${width}:${height}:out_range=tv,setsar=1,fps=${FPS}[scene];${cells(width, height)}[cells];[scene][cells]overlay[out]`,
  '-map', '[out]', '-map', '1:a', '-t', String(seconds), '-ac', '2',
  '-c:v', 'libx264', '-preset', 'ultrafast', '-crf', '14', '-pix_fmt', 'yuv420p', '-c:a', 'flac', '-f', 'matroska',
];

/** Encodes the title unless an earlier run has, and gives the arguments with which `weir serve` finds it. */
export function prepareTitle(binary, source, codecs) {
  const digest = createHash('sha256').update(fs.readFileSync(source)).update(RECIPE.join()).digest('hex');
  const file = path.join(WORK, `title-${digest.slice(0, 8)}`, `${TITLE.id}.mkv`);
  if (!fs.existsSync(file)) {
    console.error('Numbering the frames of the footage.');
    fs.mkdirSync(path.dirname(file), { recursive: true });
    const input = ['-stream_loop', '-1', '-an', '-i', `file:${source}`];
    execFileSync('ffmpeg', ['-nostdin', '-v', 'error', '-y', ...input, ...RECIPE, `file:${file}.part`], { stdio: 'inherit' });
    fs.renameSync(`${file}.part`, file);
  }
  const title = [file, '--store', path.join(WORK, 'store'), '--codecs', codecs ?? 'none', ...(codecs ? [] : ['--no-passthrough'])];
  execFileSync(binary, ['prepare', ...title], { stdio: ['ignore', 'ignore', 'inherit'] });
  return title;
}
