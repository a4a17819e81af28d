// A desktop of a test file's own: an X display, a session bus, and a sound server whose speaker can be listened to.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { BLOCK_MS } from './footage.js';
import { joinSessionBus } from './session-bus.js';

/** Linux's pipes hold this much by default. PulseAudio keeps its pipe full, and reports what is in it as latency. */
const PIPE_BYTES = 65_536;
const SAMPLE_BYTES = 4;
const BROWSER_RATE = 48_000;
const REWINDING_SINK = [
  `module-null-sink sink_name=front rate=${BROWSER_RATE}`,
  'module-loopback source=front.monitor sink=pipe latency_msec=100 adjust_time=0',
];
const START_TRIES = 200;
/** A bus that starts no services, so that only the test's own answer. */
const busConfig = (socket) => `<busconfig><type>session</type><listen>unix:path=${socket}</listen><auth>EXTERNAL</auth>
  <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`;

/** Starts a program, and gives the function that ends it. */
export function startDaemon(command, args, options) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'ignore'], ...options });
  const exited = once(child, 'exit');
  const died = exited.then(() => Promise.reject(new Error(`${command} ended before it was ready`)));
  died.catch(() => {});
  return {
    pid: child.pid,
    firstLine: async () => (await Promise.race([once(createInterface(child.stdout), 'line'), died]))[0],
    /** Waits until `check` gives something. */
    async ready(check) {
      for (let tries = 0; tries < START_TRIES; tries++) {
        if (await Promise.race([check(), died])) return;
        await sleep(50);
      }
      throw new Error(`${command} did not start`);
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}

/** Opens a named pipe that holds `bytes` for as long as the descriptor that this gives stays open. */
function makePipe(pipe, bytes) {
  execFileSync('mkfifo', [pipe]);
  const file = fs.openSync(pipe, 'r+');
  // Node has no fcntl. This is F_SETPIPE_SZ.
  if (bytes !== PIPE_BYTES) execFileSync('perl', ['-e', `fcntl(STDIN, 1031, ${bytes}) or die $!`], { stdio: [file, 'ignore', 'inherit'] });
  return file;
}

/**
 * The format at which a pipe holds about `latencyMs`. A short time takes more channels and not a higher rate, since
 * resampling adds a delay of its own.
 */
function formatFor(pipeBytes, latencyMs) {
  const samplesPerSecond = ((pipeBytes / SAMPLE_BYTES) * 1000) / latencyMs;
  const channels = Math.round(samplesPerSecond / BROWSER_RATE);
  return channels > 1 ? { channels, rate: BROWSER_RATE } : { channels: 1, rate: 100 * Math.round(samplesPerSecond / 100) };
}

/**
 * A speaker that plays each sample `latencyMs` after PulseAudio has written it. A quick one needs a small pipe, and the
 * priority that a real sound card has, which only root can give.
 *
 * With `canRewind`, browsers play into a sink that takes back what it has not played, as a sound card's does. That adds a
 * delay which they are not told of.
 */
export async function startSpeaker(folder, latencyMs, env, { pipeBytes = PIPE_BYTES, blockMs = BLOCK_MS, isRealTime = false, canRewind = false } = {}) {
  const [pipe, socket] = [path.join(folder, 'speaker'), path.join(folder, 'pulse-socket')];
  const { channels, rate } = formatFor(pipeBytes, latencyMs);
  const file = makePipe(pipe, pipeBytes);
  const server = startDaemon('pulseaudio', [
    '-n', '--daemonize=no', '--exit-idle-time=-1', '--use-pid-file=no', '--resample-method=speex-float-0',
    '-L', `module-pipe-sink sink_name=pipe file=${pipe} format=float32le channels=${channels} rate=${rate}`,
    ...(canRewind ? REWINDING_SINK.flatMap((module) => ['-L', module]) : []),
    '-L', `module-native-protocol-unix socket=${socket} auth-anonymous=1`,
  ], { env });
  await server.ready(() => fs.existsSync(socket));
  fs.closeSync(file);
  if (isRealTime) execFileSync('chrt', ['--all-tasks', '--fifo', '--pid', '1', String(server.pid)]);
  const audio = [];
  const sink = new Worker(new URL('audio-sink.js', import.meta.url), { workerData: { pipe, channels, rate, blockMs, isRealTime } });
  sink.on('message', (blocks) => audio.push(...blocks));
  return { address: `unix:${socket}`, audio, stop: () => Promise.all([sink.terminate(), server.stop()]) };
}

/**
 * Gives `env`, which puts a browser on the desktop; `session`, its screen saver and media keys; and `audio`: each 11 ms
 * that the speaker has played, at times of `Date.now()`.
 */
export async function startDesktop({ speakerLatencyMs = 85, canRewind = false } = {}) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-desktop-'));
  const config = path.join(folder, 'bus.conf');
  fs.writeFileSync(config, busConfig(path.join(folder, 'bus')));
  const display = startDaemon('Xvfb', ['-displayfd', '1', '-screen', '0', '1024x768x24', '-nolisten', 'tcp']);
  const bus = startDaemon('dbus-daemon', [`--config-file=${config}`, '--nofork', '--print-address']);
  const [number, address] = await Promise.all([display.firstLine(), bus.firstLine()]);
  const env = { ...process.env, DISPLAY: `:${number}`, DBUS_SESSION_BUS_ADDRESS: address, XDG_RUNTIME_DIR: folder, NO_AT_BRIDGE: '1' };
  delete env.WAYLAND_DISPLAY;
  const speaker = await startSpeaker(folder, speakerLatencyMs, { ...env, HOME: folder }, { canRewind });
  const session = await joinSessionBus(address);
  return {
    session,
    env: { ...env, PULSE_SERVER: speaker.address, PULSE_SINK: canRewind ? 'front' : 'pipe' },
    audio: speaker.audio,
    async stop() {
      session.leave();
      await Promise.all([speaker, bus, display].map((part) => part.stop()));
      fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
