// Runs the `weir serve` command in its arguments on a free port, and fails unless Chromium plays `clip` from it.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import console from 'node:console';
import { once } from 'node:events';
import process from 'node:process';
import { createInterface } from 'node:readline';
import { URL } from 'node:url';
import { launchChromium } from '../../e2e-tests/harness/browser.js';

const TIMEOUT_MS = 60_000;

const [program, ...words] = process.argv.slice(2);
const env = { ...process.env, WEIR_LISTEN: '127.0.0.1:0' };
const origin = spawn(program, words, { env, stdio: ['ignore', 'pipe', 'inherit'], timeout: 2 * TIMEOUT_MS });
const closed = once(origin, 'close');
let browser;
try {
  const link = await Promise.race([once(createInterface(origin.stdout), 'line'), closed.then(() => assert.fail('weir exited'))]);
  browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(new URL('/watch/clip', link[0]).href);
  const player = await page.$('weir-player');
  await page.waitForFunction(({ error, stats }) => error || stats?.framesShown > 30, { timeout: TIMEOUT_MS }, player);
  const { error, way, frames } = await player.evaluate((it) => ({ error: it.error, way: it.transport?.kind, frames: it.stats?.framesShown }));
  assert.deepEqual({ error, way }, { error: null, way: 'webtransport' });
  console.log(`Chromium showed ${frames} frames, over WebTransport.`);
} finally {
  await browser?.close();
  origin.kill();
  await closed;
}
