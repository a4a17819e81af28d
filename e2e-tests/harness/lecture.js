// A title with slides and subtitles, in a folder of its own.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { footage } from './footage.js';
import { CACHE } from './paths.js';

/** Slide number `n` is `SLIDE_WIDTH + 2 n` pixels wide, which tells it from the others, and about 40 kB. */
export const SLIDE_WIDTH = 960;
export const SLIDES = [['0', 0], ['6s Method', 6], ['00-00-08', 8], ['0m10 <b>Results', 10], ...[12, 13, 14, 15, 16, 17, 18, 19].map((time) => [`${time}`, time])];
export const WORDS = 'Are there any questions?';

const ffmpeg = (...words) => execFileSync('ffmpeg', ['-nostdin', '-v', 'error', ...words]);

/** The folder that holds `lecture`; it is made on first use. */
export function lectureFolder() {
  const folder = path.join(CACHE, 'lecture-2');
  if (fs.existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  fs.mkdirSync(path.join(draft, 'lecture.slides'), { recursive: true });
  ffmpeg('-i', path.join(footage(), 'clip.mkv'), '-t', '24', '-c', 'copy', path.join(draft, 'lecture.mkv'));
  SLIDES.forEach(([name], number) => {
    const pattern = `testsrc=s=${SLIDE_WIDTH + 2 * number}x540:r=1,trim=start=${number}`;
    ffmpeg('-f', 'lavfi', '-i', pattern, '-frames:v', '1', '-q:v', '3', path.join(draft, 'lecture.slides', `${name}.jpg`));
  });
  fs.writeFileSync(path.join(draft, 'lecture.en.srt'), `1\n00:00:01,000 --> 00:00:24,000\n${WORDS}\n`);
  fs.renameSync(draft, folder);
  return folder;
}

/** In the page: the number of the slide on screen, or NaN. */
export const SHOWN_SLIDE = `(player.shadowRoot.querySelector('[part=slide] img')?.naturalWidth - ${SLIDE_WIDTH}) / 2`;
