// Titles whose every frame and second can be told from the screen and the speaker alone.
//
// Video: the top eighth is 16 cells: white, black, and the frame's number in 14 bits, lowest first.
// Audio: a steady tone that is five times as loud for the first tenth of each second.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { CACHE } from './paths.js';

export const FPS = 30;
export const TONE = { hertz: 1000, quiet: 0.1, loud: 0.5 };
/** Audio is measured in blocks of this length: 512 samples at 48 kHz. */
export const BLOCK_MS = 512 / 48;
/** `clip` has rungs of 144, 240 and 360 lines. */
export const CLIP = { seconds: 100, height: 360 };
export const SHORT_SECONDS = 3;
/** A title whose name would be markup, if anything let it. */
export const ODD_ID = 'a folder/<img src=x onerror=alert(1)> "100%" & é?#';

/** An ffmpeg filter chain that makes the strip of cells for a video of this size. */
export const cells = (width, height, fps = FPS) =>
  `color=s=16x2:r=${fps},format=gray,geq=lum='255*if(lt(X,2),1-X,mod(floor(N/pow(2,X-2)),2))',` +
  `scale=${width}:${height / 8}:flags=neighbor`;

const video = (width, height) => [
  '-f', 'lavfi', '-i',
  // The noise makes each rung use its whole bitrate.
  `testsrc2=s=${width}x${height}:r=${FPS},noise=alls=8:allf=t[scene];` +
    `${cells(width, height)}[cells];[scene][cells]overlay`,
];
export const audio = [
  '-f', 'lavfi', '-i',
  `aevalsrc='if(lt(mod(t,1),0.1),${TONE.loud},${TONE.quiet})*sin(2*PI*${TONE.hertz}*t)':s=48000`,
];
const RECIPES = {
  clip: [...video(640, CLIP.height), ...audio, '-t', CLIP.seconds],
  short: [...video(256, 144), ...audio, '-t', SHORT_SECONDS],
  'picture-only': [...video(256, 144), '-t', SHORT_SECONDS],
  'sound-only': [...audio, '-t', SHORT_SECONDS],
  [ODD_ID]: [...video(256, 144), '-t', 1],
};
const CODECS = ['-c:v', 'libx264', '-preset', 'ultrafast', '-b:v', '1200k', '-pix_fmt', 'yuv420p', '-c:a', 'flac'];

/** A folder that is made on first use. `recipes` has ffmpeg's arguments for each file in it. */
export function titleFolder(name, recipes) {
  const digest = createHash('sha256').update(JSON.stringify(recipes)).digest('hex');
  const folder = path.join(CACHE, `${name}-${digest.slice(0, 8)}`);
  if (fs.existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  for (const [title, recipe] of Object.entries(recipes)) {
    const file = path.join(draft, title);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    execFileSync('ffmpeg', ['-nostdin', '-v', 'error', ...recipe.map(String), `file:${file}`]);
  }
  fs.renameSync(draft, folder);
  return folder;
}

export const footage = () =>
  titleFolder('footage', Object.fromEntries(Object.entries(RECIPES).map(([id, recipe]) => [`${id}.mkv`, [...recipe, ...CODECS]])));
