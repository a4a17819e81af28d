// Titles with other tracks than the usual footage has, each in a folder of its own.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { footage } from './footage.js';
import { CACHE } from './paths.js';

export const OTHER_HERTZ = 500;
export const CUE = 'Fish & chips < 5';

/** A folder that is made on first use. It holds `film`: the start of `clip`, with a second `input` and these `options`. */
function filmFolder(name, input, options, sidecars = {}) {
  const folder = path.join(CACHE, name);
  if (fs.existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  fs.mkdirSync(draft, { recursive: true });
  execFileSync('ffmpeg', [
    '-nostdin', '-v', 'error', '-i', path.join(footage(), 'clip.mkv'), '-f', 'lavfi', '-i', input,
    ...options, '-t', '20', '-c:v', 'copy', '-c:a', 'flac', path.join(draft, 'film.mkv'),
  ]);
  for (const [file, text] of Object.entries(sidecars)) fs.writeFileSync(path.join(draft, file), text);
  fs.renameSync(draft, folder);
  return folder;
}

/** Its film has two audio tracks and subtitles. */
export function tracksFolder() {
  const options = ['-map', '0', '-map', '1', '-metadata:s:a:0', 'title=Tone', '-metadata:s:a:1', 'title=Hum'];
  const cue = `<img src=x onerror="window.ran = true"><b>${CUE}</b>`;
  const sidecars = { 'film.en.srt': `1\n00:00:10,000 --> 00:00:11,000\n${cue}\n` };
  return filmFolder('tracks-1', `sine=${OTHER_HERTZ}:r=48000`, options, sidecars);
}

/** Its film has the tone in both channels. Faint noise, in opposite phases, makes the encoder use its whole bitrate. */
export function stereoFolder() {
  const mix = '[0:a][1]amerge,pan=stereo|c0=c0+c1|c1=c0-c1';
  return filmFolder('stereo-1', 'anoisesrc=a=0.01:r=48000:seed=1', ['-filter_complex', mix]);
}

/** Its film has English and French audio, forced subtitles in each and full ones in German, and three chapters. */
export function ripFolder() {
  const chapter = (title, index) => `[CHAPTER]\nTIMEBASE=1/1\nSTART=${5 * index}\nEND=${5 * index + 5}\ntitle=${title}\n`;
  const chapters = `;FFMETADATA1\n${['Opening', '<b>Middle</b>', 'End'].map(chapter).join('')}`;
  const options = [
    '-f', 'ffmetadata', '-i', `data:text/plain;base64,${btoa(chapters)}`, '-map', '0', '-map', '1', '-map_chapters', '2',
    '-metadata:s:a', 'title=Stereo', '-metadata:s:a:0', 'language=eng', '-metadata:s:a:1', 'language=fre',
  ];
  const sidecar = (name) => [`film.${name}.srt`, `1\n00:00:00,000 --> 00:00:20,000\n${name}\n`];
  return filmFolder('rip-1', `sine=${OTHER_HERTZ}:r=48000`, options, Object.fromEntries(['en.forced', 'fr.forced', 'de'].map(sidecar)));
}
