// What an operator sets up, as a browser meets it.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { X509Certificate, createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import puppeteer from 'puppeteer-core';
import { INSECURE_HOST as HOST, QUIET_FLAGS, chromiumPath } from '../harness/browser.js';
import { startOrigin } from '../harness/origin.js';
import { otherSite } from '../harness/other-site.js';
import { freePort } from '../harness/servers.js';
import { BINARY, CACHE } from '../harness/paths.js';
import { test } from '../harness/test.js';

const SECRET = ['--token-secret', '0123456789abcdef0123456789abcdef'];
const WAIT_OPTIONS = { timeout: 30_000, polling: 50 };
const PLAYER = 'document.querySelector("weir-player")';

/** An RSA certificate for `HOST`: the origin's flags, and the one with which Chromium trusts it. */
function certify() {
  fs.mkdirSync(CACHE, { recursive: true });
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => path.join(CACHE, name));
  const request = `req -x509 -newkey rsa:2048 -nodes -days 90 -subj /CN=${HOST} -addext subjectAltName=DNS:${HOST}`;
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'pipe' });
  const publicKey = new X509Certificate(fs.readFileSync(cert)).publicKey.export({ type: 'spki', format: 'der' });
  const trust = `--ignore-certificate-errors-spki-list=${createHash('sha256').update(publicKey).digest('base64')}`;
  return { flags: ['--tls-cert', cert, '--tls-key', key], trust };
}

async function newPage(t, ...args) {
  const onlyLoopback = `--host-resolver-rules=MAP ${HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1`;
  const browser = await puppeteer.launch({
    executablePath: chromiumPath(),
    args: [...QUIET_FLAGS, onlyLoopback, '--no-proxy-server', ...args],
  });
  t.after(() => browser.close());
  return browser.newPage();
}

async function serve(t, flags) {
  const origin = await startOrigin({ flags });
  t.after(() => origin.stop());
  return origin;
}

const until = (page, condition) => page.waitForFunction(`(player => ${condition})(${PLAYER} ?? {})`, WAIT_OPTIONS);
const PLAYS = 'player.currentTime > 0.3 && player.videoWidth && player.transport?.kind === "webtransport"';

test("an operator's certificate carries HTTPS and WebTransport, and a viewer keeps its place through a drain", async (t) => {
  const { flags, trust } = certify();
  const peer = await serve(t, [...flags, ...SECRET]);
  const origin = await serve(t, [...flags, ...SECRET, '--peer', `https://${HOST}:${peer.port}`]);
  // Without this mode, WebTransport takes only public authorities.
  const page = await newPage(t, trust, '--webtransport-developer-mode');
  const referrers = [];
  page.on('request', (request) => referrers.push(request.headers().referer ?? ''));
  const token = execFileSync(BINARY, ['token', 'clip', ...SECRET], { encoding: 'utf8' }).trim();
  await page.goto(`https://${HOST}:${origin.port}/embed/clip?autoplay=1&muted=1&t=20&token=${token}`);
  await until(page, `${PLAYS} && player.currentTime > 20.3`);
  assert.deepEqual(await page.evaluate(async () => (await (await fetch('/api/transport')).json()).hashes), []);

  await page.evaluate(`times = []; ${PLAYER}.addEventListener('timeupdate', ({ target }) => times.push(target.currentTime))`);
  await origin.stop();
  await until(page, `player.currentOrigin.endsWith(':${peer.port}') && times.length > 5`);
  const times = await page.evaluate('times');
  assert.ok(times[0] > 20 && times.every((time, index) => time >= (times[index - 1] ?? 0)), `${times}`);
  await page.evaluate(`${PLAYER}.currentTime = 2`);
  await until(page, `${PLAYS} && player.currentTime > 2.3 && player.currentTime < 20`);
  assert.ok(referrers.length > 1 && !referrers.join().includes(token), referrers.join());
});

test("a private authority's certificate gets WebTransport beside the self-signed one", async (t) => {
  const { flags, trust } = certify();
  const origin = await serve(t, [...flags, '--self-signed-webtransport']);
  const page = await newPage(t, trust);
  await page.goto(`https://${HOST}:${origin.port}/embed/clip?autoplay=1&muted=1`);
  await until(page, PLAYS);
});

test('a site that is allowed embeds the player, and any other is told why not', async (t) => {
  const html = `<body><script>
    const origin = location.hash.slice(1);
    document.write('<script src="' + origin + '/weir.js"></scr' + 'ipt><iframe src="' + origin + '/embed/clip"></iframe>');
    document.write('<weir-player autoplay muted controls src="' + origin + '/watch/clip"></weir-player>');
  </script>`;
  const [friend, stranger] = [await otherSite(t, html), await otherSite(t, html)];
  const origin = await serve(t, ['--allow-origin', friend]);
  const page = await newPage(t);
  const isFramed = () => page.frames()[1].evaluate(`Boolean(${PLAYER})`);
  await page.goto(`${friend}#${origin.url}`);
  await until(page, PLAYS);
  assert.equal(await isFramed(), true);
  await page.goto(`${stranger}#${origin.url}`);
  await until(page, 'player.error?.message.includes("may not embed")');
  assert.equal(await isFramed(), false);
});

test('by default a page from another machine can read nothing, and the log names the flag that would let it', async (t) => {
  const origin = await serve(t, []);
  const html = `<script src="${origin.url}/weir.js"></script><weir-player autoplay muted src="${origin.url}/watch/clip"></weir-player>`;
  const [local, page] = [await otherSite(t, html), await newPage(t)];
  const reads = () => page.evaluate((url) => Promise.all([
    fetch(`${url}/api/titles`).then(({ ok }) => ok, () => false),
    Object.assign(new Image(), { src: `${url}/poster/clip` }).decode().then(() => true, () => false),
  ]), origin.url);
  await page.goto(local);
  await until(page, PLAYS);
  assert.deepEqual(await reads(), [true, true]);
  await page.goto(local.replace('localhost', HOST));
  assert.deepEqual(await reads(), [false, false]);
  assert.match(origin.log(), /--allow-origin/);
});

test('below a path, the library leads to a title that plays by each transport', async (t) => {
  const port = await freePort();
  const origin = await startOrigin({ port, flags: ['--public-url', `http://${HOST}:${port}/media/video`] });
  t.after(() => origin.stop());
  // The second is not a secure context.
  for (const [host, kind] of [['127.0.0.1', 'webtransport'], [HOST, 'hls']]) {
    const [page, link, asked] = [await newPage(t), `http://${host}:${port}/media/video`, []];
    page.on('request', (request) => asked.push(request.url()));
    await page.goto(link);
    await page.goto(`${await (await page.waitForSelector('a[href*="watch/clip"]')).evaluate(({ href }) => href)}?muted=1`);
    await until(page, `player.currentTime > 0.3 && player.transport.kind === '${kind}' && player.audioTracks.length`);
    const shown = await page.evaluate("[document.title, document.querySelector('header a').href, document.getElementById('snippet').value.split('\"')[1]]");
    assert.deepEqual(shown, ['clip · Weir', `${link}/`, `${link}/weir.js`]);
    assert.deepEqual(asked.filter((url) => url.startsWith('http') && !url.startsWith(link)), []);
  }
});
