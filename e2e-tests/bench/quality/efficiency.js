// What each of Weir's ladders spends on one clip, beside an anchor of plain x264.

import fs from 'node:fs';
import path from 'node:path';
import { mean, sum } from '../measures.js';
import { cachedFolder, contentHash } from './cache.js';
import { BT709, ffmpeg, ffmpegVersion, inspect } from './ffmpeg.js';
import { bitrateRatio } from './hull.js';
import { prepareLadders } from './ladders.js';
import { STEP, frameScores } from './vmaf.js';

const ANCHOR = { heights: [144, 360, 720], crfs: [22, 28, 34], gopSeconds: 2 };
const MAX_HEIGHT = ANCHOR.heights.at(-1);
const HOUR = 3600;

function encode(kind, input, options) {
  const fill = (cwd) => ffmpeg(['-i', `file:${input}`, '-map', '0:v:0', ...options, 'video.mp4'], { cwd });
  return inspect(path.join(cachedFolder(kind, [contentHash(input), options, ffmpegVersion()], fill), 'video.mp4'));
}

/** The clip's start, without loss, in a form that leaves no encoder anything to convert: only compression is scored. */
export function referenceOf(clip, seconds) {
  const { fps } = inspect(clip);
  const scale = `scale=-2:'2*floor(min(ih,${MAX_HEIGHT})/2)':out_range=tv:out_color_matrix=bt709`;
  const filters = `${scale},setsar=1,format=yuv420p,setpts=N/${Math.round(fps)}/TB`;
  const options = ['-vf', filters, '-r', Math.round(fps), '-t', seconds, '-c:v', 'libx264', '-preset', 'ultrafast', '-qp', 0, ...BT709];
  return encode('reference', clip, options);
}

function anchorOf(reference) {
  const heights = new Set(ANCHOR.heights.map((height) => Math.min(height, reference.height)));
  const x264 = ['-c:v', 'libx264', '-preset', 'medium', '-g', ANCHOR.gopSeconds * reference.fps, '-sc_threshold', 0];
  // Weir removes x264's 700-byte banner too. In a short clip at 144 lines it would count.
  const common = [...x264, '-bsf:v', 'filter_units=remove_types=6', ...BT709];
  return [...heights].flatMap((height) => ANCHOR.crfs.map((crf) => encode('anchor', reference.file, ['-vf', `scale=-2:${height}`, '-crf', crf, ...common])));
}

/** The size and the VMAF of each whole second of a rung. `weir-lab sessions --clip` reads them. */
function eachSecond(video, reference) {
  const [scores, { fps }] = [frameScores(video, reference), reference];
  return Array.from({ length: Math.floor(video.frames / fps) }, (_, second) => ({
    bytes: sum(video.sizes.slice(second * fps, (second + 1) * fps)),
    vmaf: mean(scores.filter((score, index) => Math.floor((index * STEP) / fps) === second)),
  }));
}

export function efficiency(binary, reference) {
  const pointOf = (video) => ({ height: video.height, kbps: video.kbps, vmaf: mean(frameScores(video, reference)) });
  const anchor = anchorOf(reference).map(pointOf);
  const made = Object.entries(prepareLadders(binary, reference.file).ladders).filter(([, { rungs }]) => rungs.length);
  const ladders = made.map(([name, { rungs, cpuSeconds }]) => {
    const points = rungs.map((rung) => ({ ...pointOf(rung), seconds: eachSecond(rung, reference) }));
    return [name, {
      ...bitrateRatio(points, anchor),
      coreMinutesPerHour: ((cpuSeconds / 60) * HOUR) / reference.seconds,
      megabytesPerHour: ((sum(rungs.map(({ file }) => fs.statSync(file).size)) / 1e6) * HOUR) / reference.seconds,
      points,
    }];
  });
  const { width, height, fps, seconds } = reference;
  return { width, height, fps, seconds, anchor, ladders: Object.fromEntries(ladders) };
}
