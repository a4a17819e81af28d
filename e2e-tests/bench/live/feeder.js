// Runs beside the server: publishes the feed, and notes when each frame was handed over. Given Weir's URL for the
// `title`, it also notes when frames could be read there.

import { spawn } from 'node:child_process';
import { FPS } from '../../harness/footage.js';
import { startEncoder, wallClock } from '../../harness/publisher.js';

/** The polling interval. It is not a multiple of the frame time, so that polls sample all phases of a frame. */
const LOOK_MS = 207;
const { outputs, file, title, ...feed } = JSON.parse(process.argv[2]);

let handed = [];
if (file) {
  spawn(feed.ffmpeg, ['-nostdin', '-v', 'error', '-re', '-i', `file:${file}`, ...outputs], { stdio: ['ignore', 'ignore', 'inherit'] }).on('exit', fail);
} else {
  const publisher = await startEncoder(outputs, feed);
  ({ handed } = publisher);
  publisher.closed.then(() => fail(publisher.log()));
}

function fail(cause) {
  console.error(`The publisher has stopped: ${cause}`);
  process.exit(1);
}

const looks = [];
async function look() {
  const asked = wallClock();
  const { window } = await (await fetch(title)).json().catch(() => ({}));
  if (!window) return;
  if (!looks.length) console.log('ready');
  // On average the newest frame has been there for half a frame's time.
  const at = (asked + wallClock()) / 2;
  looks.push({ at, readableMs: at - handed[Math.round(window.edge * FPS)] - 500 / FPS });
}

if (title) setInterval(look, LOOK_MS);
else console.log('ready');
process.on('message', () => process.send({ handed, looks }));
process.on('disconnect', () => process.exit());
