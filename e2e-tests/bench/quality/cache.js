// Encodes and scores are kept from run to run, under a hash of all that they were made from.

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { WORK } from '../footage.js';

export const FOLDER = path.join(WORK, 'quality');

const digest = (data) => createHash('sha256').update(data).digest('hex').slice(0, 16);
const digests = new Map();

export function contentHash(file) {
  if (!digests.has(file)) digests.set(file, digest(fs.readFileSync(file)));
  return digests.get(file);
}

/** The folder that `fill(folder)` made for these `inputs`, in this run or an earlier one. */
export function cachedFolder(kind, inputs, fill) {
  const folder = path.join(FOLDER, 'cache', `${kind}-${digest(JSON.stringify(inputs))}`);
  const finished = path.join(folder, '.finished');
  if (!fs.existsSync(finished)) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
    fill(folder);
    fs.writeFileSync(finished, '');
  }
  return folder;
}

/** What `compute(folder)` gave for these `inputs`. It must survive JSON. */
export function cachedValue(kind, inputs, compute) {
  const fileIn = (folder) => path.join(folder, 'value.json');
  const made = cachedFolder(kind, inputs, (folder) => fs.writeFileSync(fileIn(folder), JSON.stringify(compute(folder))));
  return JSON.parse(fs.readFileSync(fileIn(made), 'utf8'));
}
