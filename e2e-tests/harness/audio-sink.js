// The thread that stands in for a sound card: it takes samples from PulseAudio's pipe at their own rate, and posts the
// peak and the pitch of each block with the time at which it was played.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';

const POLL_MS = 2;
const MESSAGE_MS = 42;

const { pipe, channels, rate, blockMs, isRealTime } = workerData;
if (isRealTime) execFileSync('chrt', ['--fifo', '--pid', '1', fs.readlinkSync('/proc/thread-self').split('/').at(-1)]);
const file = fs.openSync(pipe, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
const [began, beganOnWall] = [performance.now(), Date.now()];
const blockSamples = Math.round((rate * blockMs) / 1000);
const blocks = [];
let [played, last] = [0, 0];

/** The first channel. Samples that the pipe does not have yet are read as silence. */
function read(count) {
  const samples = new Float32Array(count * channels);
  try {
    fs.readSync(file, samples);
  } catch (cause) {
    if (cause.code !== 'EAGAIN') throw cause;
  }
  return samples.filter((_, index) => index % channels === 0);
}

function hear(sample) {
  if (played % blockSamples === 0) {
    if (blocks.length * blockMs >= MESSAGE_MS) parentPort.postMessage(blocks.splice(0));
    blocks.push({ at: beganOnWall + (1000 * played) / rate, peak: 0, hertz: 0 });
  }
  const block = blocks.at(-1);
  block.peak = Math.max(block.peak, Math.abs(sample));
  if (last <= 0 && sample > 0) block.hertz += rate / blockSamples;
  last = sample;
  played++;
}

setInterval(() => read(Math.floor(((performance.now() - began) * rate) / 1000) - played).forEach(hear), POLL_MS);
