// The npm package, installed from its tarball into a copy of `e2e-tests/react-app` outside the checkout.

import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after, before } from 'node:test';
import { promisify } from 'node:util';
import { build, createServer, preview } from 'vite';
import { BINARY, ROOT } from '../harness/paths.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const app = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-app-'));
const run = async (command, ...args) => (await promisify(execFile)(command, args, { cwd: app })).stdout.trim();
const LOOPBACK = { host: '127.0.0.1', port: 0 };
const CONFIG = { root: app, configFile: false, logLevel: 'error', server: LOOPBACK, preview: LOOPBACK };

before(async () => {
  fs.cpSync(path.join(ROOT, 'e2e-tests/react-app'), app, { recursive: true });
  const tarball = await run(path.join(ROOT, 'scripts/package'), '--npm', '--binary', BINARY, '--out', app);
  await run('npm', 'install', '--offline', '--no-audit', '--no-fund', tarball);
  // The app's other packages are the checkout's locked ones, so that the test needs no network.
  for (const name of ['react', 'react-dom', 'scheduler', 'csstype', '@types/react', '@types/react-dom']) {
    fs.cpSync(path.join(ROOT, 'node_modules', name), path.join(app, 'node_modules', name), { recursive: true });
  }
});
after(() => fs.rmSync(app, { recursive: true, force: true }));

async function assertPlays(t, server, options) {
  t.after(() => server.close());
  const viewer = await visit(t, (origin) => `${server.resolvedUrls.local[0]}?src=${origin}/watch/clip`, options);
  await viewer.until('player?.readyState === 4', 20);
  await viewer.page.click('button');
  await viewer.until('probe.frames.at(-1).height === 240');
  await viewer.moving();
  await viewer.control('[name=Quality]');
  const loaded = await viewer.run('performance.getEntriesByType("resource").map(({ name }) => name)');
  assert.deepEqual(loaded.filter((url) => url.startsWith(`${viewer.relay.url}/assets/`)), [], 'code from the origin');
  return viewer.run('player.transport.kind');
}

test('the built app plays, by WebTransport and by HLS', async (t) => {
  await build(CONFIG);
  assert.equal(await assertPlays(t, await preview(CONFIG)), 'webtransport');
  assert.equal(await assertPlays(t, await preview(CONFIG), { prepare: 'delete window.VideoDecoder' }), 'hls');
});

test('the app plays from Vite’s development server', async (t) => {
  // As React's plug-in sets. Without it Vite finds one of these late, and reloads the page. Which one depends on whether
  // a build has set `NODE_ENV`.
  const server = await createServer({ ...CONFIG, optimizeDeps: { include: ['react/jsx-dev-runtime', 'react/jsx-runtime'] } });
  assert.equal(await assertPlays(t, await server.listen()), 'webtransport');
});

test('the app passes the type checker, and renders on a server', async () => {
  assert.equal(await run(path.join(ROOT, 'node_modules/.bin/tsc'), '-p', '.'), '');
  await build({ ...CONFIG, build: { ssr: 'server.tsx', outDir: 'server' } });
  assert.match(await run(process.execPath, 'server/server.js'), /<weir-player src="https:\/\/video.example.com\/watch\/clip" controls/);
});

test('weir player overwrites nothing', async () => {
  await assert.rejects(run(BINARY, 'player', app), /not empty.*new or empty/);
  assert.equal(JSON.parse(fs.readFileSync(path.join(app, 'package.json'))).name, 'react-app');
});
