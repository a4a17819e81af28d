import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BINARY } from '../harness/paths.js';
import { undoing } from './cleanup.js';

/** A build during the run must not change what is measured. */
export function copyBinary() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-bench-'));
  undoing(() => fs.rmSync(folder, { recursive: true }));
  fs.copyFileSync(BINARY, path.join(folder, 'weir'));
  return path.join(folder, 'weir');
}
