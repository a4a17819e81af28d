// The viewer's speaker: a real sound server, so that every player is heard at the same place.

import fs from 'node:fs';
import path from 'node:path';
import { startSpeaker } from '../../harness/desktop.js';

/** As quick as a wired one. */
const LATENCY_MS = 21;
/** A gap is seen if it covers one whole block. */
export const BLOCK_MS = 2;
/** Two pages, so that one can be filled while the other plays. */
const PIPE_BYTES = 8192;

/** Gives its `address`, the `audio` that it has played, and `stop`. */
export function startWiredSpeaker(parent) {
  const folder = fs.mkdtempSync(path.join(parent, 'speaker-'));
  const env = { ...process.env, HOME: folder, XDG_RUNTIME_DIR: folder };
  return startSpeaker(folder, LATENCY_MS, env, { pipeBytes: PIPE_BYTES, blockMs: BLOCK_MS, isRealTime: true });
}
