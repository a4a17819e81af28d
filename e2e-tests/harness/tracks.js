// A title with two audio tracks and subtitles, in a folder of its own.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { footage } from './footage.js';
import { CACHE } from './paths.js';

export const OTHER_HERTZ = 500;
export const CUE = 'Fish & chips < 5';

/** The folder that holds `film`; it is made on first use. */
export function tracksFolder() {
  const folder = path.join(CACHE, 'tracks-1');
  if (fs.existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  fs.mkdirSync(draft, { recursive: true });
  execFileSync('ffmpeg', [
    '-nostdin', '-v', 'error', '-i', path.join(footage(), 'clip.mkv'), '-f', 'lavfi', '-i', `sine=${OTHER_HERTZ}:r=48000`,
    '-map', '0', '-map', '1', '-t', '20', '-c:v', 'copy', '-c:a', 'flac',
    '-metadata:s:a:0', 'title=Tone', '-metadata:s:a:1', 'title=Hum', path.join(draft, 'film.mkv'),
  ]);
  const cue = `<img src=x onerror="window.ran = true"><b>${CUE}</b>`;
  fs.writeFileSync(path.join(draft, 'film.en.srt'), `1\n00:00:10,000 --> 00:00:11,000\n${cue}\n`);
  fs.renameSync(draft, folder);
  return folder;
}
