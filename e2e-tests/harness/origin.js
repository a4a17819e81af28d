// The real binary, serving the test footage on loopback.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { footage } from './footage.js';
import { BINARY, CACHE } from './paths.js';

const MAX_LOG_CHARS = 20_000;
/** Several times the default `--drain-time`. */
const MAX_STOP_MS = 30_000;
/** The default limit depends on how full this machine's disk is. */
const ANY_DISK = { WEIR_STORE_LIMIT: '1T' };
const STORE = path.join(CACHE, 'store');

/** With the default `store`, `folder` and any folders in `flags` are encoded first, so that the encoder is idle in the test. */
export async function startOrigin({ flags = [], port = 0, folder = footage(), store = STORE, env, codecs = 'none' } = {}) {
  // The efficient ladders take several times as long as the rest, so only their own tests make them.
  const settings = { ...(env ?? process.env), ...ANY_DISK, WEIR_CODECS: codecs };
  const others = flags.filter((flag, at) => path.isAbsolute(String(flag)) && !String(flags[at - 1]).startsWith('--'));
  if (store === STORE) spawnSync(BINARY, ['prepare', folder, ...others, '--store', store], { env: settings });
  const child = spawn(BINARY, ['serve', ...(folder ? [folder] : []), '--store', store, '--listen', `127.0.0.1:${port}`, ...flags], { env: settings });
  let log = '';
  child.stderr.on('data', (text) => (log = (log + text).slice(-MAX_LOG_CHARS)));
  const closed = once(child, 'close');
  const link = await Promise.race([once(createInterface(child.stdout), 'line'), closed.then(() => undefined)]);
  if (!link) throw new Error(`the origin did not start:\n${log}`);
  const url = new URL(link[0]);
  return {
    url: url.origin,
    port: Number(url.port),
    pid: child.pid,
    log: () => log,
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      const timer = setTimeout(() => child.kill('SIGKILL'), MAX_STOP_MS);
      const wasRunning = child.exitCode === null && child.signalCode === null;
      const [, endedBy] = await closed;
      clearTimeout(timer);
      if (wasRunning && endedBy === 'SIGKILL' && signal !== 'SIGKILL') throw new Error(`the origin hung:\n${log}`);
      if (log.includes(' panicked at ')) throw new Error(`the origin panicked:\n${log}`);
    },
  };
}
