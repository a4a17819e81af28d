// A network namespace with nothing in it but what the benchmark starts.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { undoing } from '../cleanup.js';

const MAX_LOG_CHARS = 20_000;
// Detached, so that a signal to our process group does not stop the clean-up that it sets off.
const ip = (words, input) => execFileSync('ip', words, { input, encoding: 'utf8', detached: true });
let made = 0;

export class Namespace {
  name = `weir-bench-${process.pid}-${made++}`;
  /** The end of what its processes wrote to standard error. */
  log = '';
  /** The program that takes the arguments from `enter`. */
  launcher = '/usr/bin/env';

  constructor() {
    ip(['netns', 'add', this.name]);
    this.remove = undoing(() => {
      for (const pid of this.pids()) {
        try {
          process.kill(pid, 'SIGKILL');
        } catch {
          // It ended with its parent.
        }
      }
      ip(['netns', 'delete', this.name]);
    });
    this.configure('link set lo up');
  }

  /** Runs commands of `ip`. */
  configure(...commands) {
    ip(['-n', this.name, '-batch', '-'], commands.join('\n'));
  }

  /** The arguments that run a command in here. */
  enter(...command) {
    return ['ip', 'netns', 'exec', this.name, ...command];
  }

  output(...command) {
    return execFileSync(this.launcher, this.enter(...command), { encoding: 'utf8' });
  }

  pids() {
    return ip(['netns', 'pids', this.name]).split('\n').filter(Boolean).map(Number);
  }

  /** Starts a command, and waits for its first line of output. It can be sent messages if it is Node. */
  async start(...command) {
    const channel = command[0] === process.execPath ? ['ipc'] : [];
    const child = spawn(this.launcher, this.enter(...command), { stdio: ['ignore', 'pipe', 'pipe', ...channel] });
    child.stderr.on('data', (text) => (this.log = (this.log + text).slice(-MAX_LOG_CHARS)));
    const ready = await Promise.race([once(createInterface(child.stdout), 'line'), once(child, 'close').then(() => false)]);
    if (!ready) throw new Error(`${command.join(' ')} did not start:\n${this.log}`);
    return child;
  }

  startScript(url, ...words) {
    return this.start(process.execPath, fileURLToPath(url), ...words);
  }
}
