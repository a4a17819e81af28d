// The titles that are played: the clips, one after another and looped, with the harness's frame numbers and tone.

import path from 'node:path';
import { FPS, audio, cells } from '../../harness/footage.js';
import { TITLE } from '../footage.js';
import { cachedFolder, contentHash } from './cache.js';
import { BT709, ffmpeg, inspect } from './ffmpeg.js';

/** A little longer than the longest watch. */
const SECONDS = 48;
const UNPREPARED = { width: 1920, height: 1080, seconds: 20, laps: 15 };

/** ffmpeg's arguments for `seconds` of numbered video at this size, with the tone. Each frame of a clip is shown once a lap. */
function numbered(references, { width, height }, seconds) {
  const lap = references.reduce((total, { frames }) => total + frames, 0);
  const clips = Array.from({ length: Math.ceil((seconds * FPS) / lap) }, () => references).flat();
  const fill = `scale=${width}:${height}:force_original_aspect_ratio=increase,crop=${width}:${height},setsar=1`;
  const graph = [
    ...clips.map((_, index) => `[${index}:v]${fill}[clip${index}]`),
    `${clips.map((_, index) => `[clip${index}]`).join('')}concat=${clips.length},settb=1/${FPS},setpts=N[scene]`,
    `${cells(width, height)}[cells];[scene][cells]overlay[out]`,
  ].join(';');
  return [
    ...clips.flatMap(({ file }) => ['-i', `file:${file}`]), ...audio, '-filter_complex', graph,
    '-map', '[out]', '-map', `${clips.length}:a`, '-r', FPS, '-t', seconds, '-ac', 2, '-pix_fmt', 'yuv420p', ...BT709,
  ];
}

function make(kind, references, name, ...commands) {
  const fill = (cwd) => commands.forEach((words) => ffmpeg(words, { cwd }));
  return path.join(cachedFolder(kind, [references.map(({ file }) => contentHash(file)), commands], fill), name);
}

/** The master that both players' ladders are made from, and are scored against. */
export function masterTitle(references) {
  const name = `${TITLE.id}.mkv`;
  const codecs = ['-c:v', 'libx264', '-preset', 'ultrafast', '-crf', 14, '-c:a', 'flac'];
  return inspect(make('master', references, name, [...numbered(references, TITLE, SECONDS), ...codecs, name]));
}

/** Five minutes of 1080p H.264 and AAC in MP4, with x264's default quality and GOPs. */
export function ordinaryFile(references) {
  const name = `${TITLE.id}.mp4`;
  return make('ordinary', references, name,
    [...numbered(references, UNPREPARED, UNPREPARED.seconds), '-an', '-c:v', 'libx264', '-preset', 'veryfast', 'lap.mp4'],
    ['-stream_loop', UNPREPARED.laps - 1, '-i', 'lap.mp4', ...audio, '-t', UNPREPARED.seconds * UNPREPARED.laps,
      '-c:v', 'copy', '-c:a', 'aac', '-aac_coder', 'fast', '-ac', 2, name]);
}
