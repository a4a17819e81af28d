// VMAF, by an ffmpeg that has libvmaf. Debian's and conda-forge's have none.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { newFfmpeg } from '../installs.js';
import { cachedValue, contentHash } from './cache.js';
import { ffmpeg } from './ffmpeg.js';

/** One frame in this many is scored. It is a prime, so that the sample falls on every kind of frame in a GOP. */
export const STEP = 7;

const hasVmaf = (program) => / libvmaf /.test(spawnSync(program, ['-hide_banner', '-filters'], { encoding: 'utf8' }).stdout ?? '');

let found;

/** The ffmpeg that scores. It is installed if there is none. */
export function scorer() {
  if (!found) {
    found = process.env.VMAF_FFMPEG ?? (hasVmaf('ffmpeg') ? 'ffmpeg' : newFfmpeg());
    if (!hasVmaf(found)) throw new Error(`${found} is no ffmpeg with libvmaf. Set VMAF_FFMPEG to the path of one`);
  }
  return found;
}

/**
 * The VMAF of every `STEP`th frame of `video`, scaled to the size of `reference`; both are as `inspect` gives them.
 * The top `skipLines` of the reference's lines are left out.
 */
export function frameScores(video, reference, skipLines = 0) {
  // Frames are paired by their order, so a lost or repeated one would spoil every score after it.
  if (video.frames !== reference.frames) throw new Error(`${video.file} has ${video.frames} frames, and its source ${reference.frames}`);
  const { width, height } = reference;
  const common = `crop=${width}:${height - skipLines}:0:${skipLines},settb=1,setpts=N`;
  const graph = `[0:v]scale=${width}:${height}:flags=bicubic,${common}[video];[1:v]${common}[reference];` +
    `[video][reference]libvmaf=model=version=vmaf_v0.6.1:n_subsample=${STEP}:log_fmt=json:log_path=log.json`;
  return cachedValue('vmaf', [contentHash(video.file), contentHash(reference.file), graph], (cwd) => {
    const inputs = [video, reference].flatMap(({ file }) => ['-an', '-i', `file:${file}`]);
    ffmpeg([...inputs, '-lavfi', `${graph}:n_threads=${os.availableParallelism()}`, '-f', 'null', '-'], { cwd, program: scorer() });
    return JSON.parse(fs.readFileSync(path.join(cwd, 'log.json'), 'utf8')).frames.map(({ metrics }) => metrics.vmaf);
  });
}
