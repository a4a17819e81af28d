// Has Weir encode a file, one ladder at a time, and finds the renditions in its store.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { machineSeconds } from '../usage.js';
import { cachedFolder, contentHash } from './cache.js';
import { ffmpegVersion, inspect } from './ffmpeg.js';

/** In the order in which they are made: each value of `--codecs` adds one ladder to those before it. */
export const LADDERS = {
  quick: { label: 'Quick', codecs: 'none', files: /\/\d+p\.mp4$/ },
  h264: { label: 'H.264', codecs: 'h264', files: /\/\d+p-h264\.mp4$/ },
  av1: { label: 'AV1', codecs: 'h264,av1', files: /\/\d+p-av1\.mp4$/ },
};

const filesUnder = (folder) =>
  fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const file = path.join(folder, entry.name);
    return entry.isDirectory() ? filesUnder(file) : file;
  });

function cpuSecondsOf(program, words) {
  const before = machineSeconds();
  execFileSync(program, words, { stdio: ['ignore', 'ignore', 'inherit'] });
  return machineSeconds() - before;
}

/** Gives the arguments with which `weir serve` finds the title, and each ladder's rungs, smallest first, and its cost. */
export function prepareLadders(binary, file) {
  const titleIn = (folder) => [file, '--store', path.join(folder, 'store')];
  const made = cachedFolder('store', [contentHash(binary), file, contentHash(file), ffmpegVersion()], (folder) => {
    const times = Object.entries(LADDERS).map(([name, { codecs }]) => [name, cpuSecondsOf(binary, ['prepare', ...titleIn(folder), '--codecs', codecs])]);
    fs.writeFileSync(path.join(folder, 'cpu.json'), JSON.stringify(Object.fromEntries(times)));
  });
  const cpuSeconds = JSON.parse(fs.readFileSync(path.join(made, 'cpu.json'), 'utf8'));
  const stored = filesUnder(path.join(made, 'store'));
  const ladders = Object.entries(LADDERS).map(([name, { files }]) => {
    const rungs = stored.filter((rung) => files.test(rung)).map(inspect).sort((a, b) => a.height - b.height);
    return [name, { rungs, cpuSeconds: cpuSeconds[name] }];
  });
  return { title: titleIn(made), ladders: Object.fromEntries(ladders) };
}
