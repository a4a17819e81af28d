// The servers that origins share, on loopback, for the length of a test.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const MOTO = path.join(os.homedir(), '.cache/weir-tests/moto/bin/moto_server');
const POLL_MS = 100;
const MAX_POLLS = 600;

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Gives its URL. */
export async function startNats(t) {
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const server = spawn('nats-server', ['--addr', '127.0.0.1', '--port', '-1'], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  t.after(() => server.kill('SIGKILL'));
  for await (const line of createInterface(server.stderr)) {
    const address = /client connections on (\S+)/.exec(line)?.[1];
    if (address) return `nats://${address}`;
  }
  assert.fail('nats-server did not start');
}

/** Gives an empty bucket's `store`, and the whole `env` of an origin that uses it, which asks no other server for keys. */
export async function startBucket(t) {
  const [port, home] = [await freePort(), fs.mkdtempSync(path.join(os.tmpdir(), 'weir-bucket-'))];
  const server = spawn(MOTO, ['-H', '127.0.0.1', '-p', port], { stdio: 'ignore' });
  t.after(() => {
    server.kill('SIGKILL');
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  });
  const endpoint = `http://127.0.0.1:${port}`;
  for (let polls = 0; polls < MAX_POLLS; polls++, await sleep(POLL_MS)) {
    if (!(await fetch(`${endpoint}/videos`, { method: 'PUT' }).catch(() => undefined))?.ok) continue;
    const keys = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' };
    return { store: 's3://videos', env: { PATH: process.env.PATH, HOME: home, AWS_ENDPOINT: endpoint, ...keys } };
  }
  assert.fail('moto did not start');
}
