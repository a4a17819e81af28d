// A real ffmpeg that publishes the test footage live. Each frame and its audio are handed to it at their time.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { FPS, TONE } from './footage.js';
import { freePort } from './servers.js';

export const STREAM_KEY = 'test-key';
/** A frame shows its number modulo this. */
export const NUMBERS = 2 ** 14;
const SAMPLE_RATE = 48_000;
const BACKGROUND_SECONDS = 2;
const MAX_LOG_CHARS = 4000;
const POLL_MS = 50;

export const wallClock = () => performance.timeOrigin + performance.now();

/** The origin's flags for RTMP on a free port, and that port's URL. */
export async function rtmpIngest() {
  const address = `127.0.0.1:${await freePort()}`;
  return { flags: ['--rtmp', address, '--stream-key', STREAM_KEY], url: `rtmp://${address}` };
}

/** Waits until the live title `name` is `ready` or `offline`, and gives its description. */
export async function untilState(originUrl, name, state, seconds = 30) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(POLL_MS)) {
    const title = await (await fetch(`${originUrl}/api/titles/${name}`)).json().catch(() => undefined);
    if (title?.state === state) return title;
  }
  throw new Error(`${name} was not ${state} within ${seconds} s`);
}

/** Raw frames to loop over. The noise makes each rung use its whole bitrate. */
async function background(width, height) {
  const source = `testsrc2=s=${width}x${height}:r=${FPS}:d=${BACKGROUND_SECONDS},noise=c0s=8:c0f=t`;
  const { stdout } = spawn('ffmpeg', ['-nostdin', '-v', 'error', '-f', 'lavfi', '-i', source, '-pix_fmt', 'yuv420p', '-f', 'rawvideo', '-']);
  return Buffer.concat(await stdout.toArray());
}

/** Frame `number`, with the strip of cells that footage.js describes. */
function frame(frames, number, width, height) {
  const [size, luma, strip] = [width * height * 1.5, width * height, 2 * Math.floor(height / 16)];
  const start = (number % (BACKGROUND_SECONDS * FPS)) * size;
  const pixels = Buffer.from(frames.subarray(start, start + size));
  const isWhite = (cell) => (cell < 2 ? cell === 0 : (number >> (cell - 2)) & 1);
  const row = Buffer.from(Array.from({ length: width }, (_, x) => (isWhite(Math.floor((x * 16) / width)) ? 235 : 16)));
  pixels.fill(row, 0, width * strip);
  for (const plane of [luma, luma * 1.25]) pixels.fill(128, plane, plane + (width * strip) / 4);
  return pixels;
}

/** The audio that lasts from frame `number` to the next. */
function tone(number) {
  const length = SAMPLE_RATE / FPS;
  const samples = Int16Array.from({ length }, (_, index) => {
    const time = (number * length + index) / SAMPLE_RATE;
    return 32767 * (time % 1 < 0.1 ? TONE.loud : TONE.quiet) * Math.sin(2 * Math.PI * TONE.hertz * time);
  });
  return Buffer.from(samples.buffer);
}

/** An AVI chunk, or the head of a list that never ends. AVI lets one pipe carry raw video and audio with no buffering. */
function chunk(name, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(Array.isArray(part) ? Uint32Array.from(part).buffer : part)));
  return Buffer.concat([Buffer.from(name), Buffer.from(Uint32Array.of(body.length).buffer), body]);
}

function aviHeader(width, height, audio) {
  const stream = (kind, rate, sampleBytes, ...format) =>
    chunk('LIST', 'strl', chunk('strh', kind, [0, 0, 0, 0, 1, rate, 0, 0, 0, 0, sampleBytes, 0, 0]), chunk('strf', ...format));
  const streams = [stream('vids', FPS, 0, [40, width, height, 0xc0001], 'I420', [0, 0, 0, 0, 0])];
  if (audio) streams.push(stream('auds', SAMPLE_RATE, 2, [0x10001, SAMPLE_RATE, 2 * SAMPLE_RATE, 0x100002]));
  const main = chunk('avih', [1e6 / FPS, 0, 0, 0x100, 0, 0, streams.length, 0, width, height, 0, 0, 0, 0]);
  const endless = (name, kind) => Buffer.from(`${name}\xff\xff\xff\xff${kind}`, 'latin1');
  return Buffer.concat([endless('RIFF', 'AVI '), chunk('LIST', 'hdrl', main, ...streams), endless('LIST', 'movi')]);
}

/** ffmpeg's options for an output's video, and for its audio as AAC. */
export const h264 = (width, height) =>
  `-fps_mode passthrough -c:v libx264 -preset ultrafast -tune zerolatency -threads 1 -g ${2 * FPS} -b:v ${width * height * 10}`;
// The muxer does not wait to interleave, so `atrim` removes AAC's priming, which would be stamped before the first frame.
export const AAC = '-af atrim=start_sample=1024 -c:a aac -aac_coder fast -b:a 96k';
export const UNBUFFERED = '-max_interleave_delta 1 -flush_packets 1';

/** Pushes the live title `name` to `ingest`, the URL from `rtmpIngest`. */
export function startPublisher(ingest, { name = 'live', key = STREAM_KEY, width = 256, height = 144, ...feed } = {}) {
  const output = `${h264(width, height)} ${AAC} ${UNBUFFERED} -tcp_nodelay 1 -f flv`;
  return startEncoder([...output.split(' '), `${ingest}/${name}/${key}`], { width, height, ...feed });
}

/**
 * Feeds an ffmpeg that has these arguments for its `outputs`. Frames are numbered from `first`.
 *
 * `handed[n]` is the `wallClock()` at which the nth frame was written to ffmpeg.
 */
export async function startEncoder(outputs, { ffmpeg = 'ffmpeg', width, height, audio = true, first = 0 }) {
  const frames = await background(width, height);
  const input = '-v error -probesize 32 -analyzeduration 0 -threads 1 -f avi -i pipe:0 -filter_threads 1';
  const child = spawn(ffmpeg, [...input.split(' '), ...outputs], { stdio: ['pipe', 'ignore', 'pipe'] });
  let [log, running] = ['', true];
  child.stderr.on('data', (text) => (log = (log + text).slice(-MAX_LOG_CHARS)));
  child.stdin.on('error', () => {});
  const closed = once(child, 'close').then(() => (running = false));
  const handed = [];
  child.stdin.write(aviHeader(width, height, audio));
  (async () => {
    for (const began = performance.now(); running; ) {
      const number = first + handed.length;
      const chunks = [chunk('00dc', frame(frames, number, width, height)), ...(audio ? [chunk('01wb', tone(number))] : [])];
      await sleep(began + (handed.length * 1000) / FPS - performance.now());
      handed.push(wallClock());
      if (running) child.stdin.write(Buffer.concat(chunks));
    }
  })();
  return {
    handed,
    pid: child.pid,
    closed,
    log: () => log,
    /** By default it is killed without closing its stream, as when its machine fails. */
    async stop(signal = 'SIGKILL') {
      running = false;
      child.kill(signal);
      child.stdin.destroy();
      await closed;
    },
  };
}
