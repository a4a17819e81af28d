import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { describe } from 'node:test';
import { launchChromium } from '../harness/browser.js';
import { CLIP, FPS, ODD_ID, footage } from '../harness/footage.js';
import { otherSite } from '../harness/other-site.js';
import { assertNoSilence, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const MAX_START_BYTES = 100_000;
/** TCP's first window is ten segments, and must hold the headers too. A larger page costs a round trip. */
const MAX_PAGE_BYTES = 13_600;

/** The body's size on the wire. */
const download = (url, coding) =>
  new Promise((resolve, reject) => {
    http.get(url, { headers: { 'accept-encoding': coding }, agent: false }, async (response) => {
      resolve({ coding: response.headers['content-encoding'], bytes: Buffer.concat(await response.toArray()).length });
    }).on('error', reject);
  });

/** An empty folder and store. An origin started before `discard()` gets an ffmpeg that waits for `release()`. */
function heldUpEncoder() {
  // Make the footage first, with the real ffmpeg.
  footage();
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-'));
  const [folder, hold, usualPath] = [path.join(scratch, 'media'), path.join(scratch, 'hold'), process.env.PATH];
  fs.mkdirSync(folder);
  fs.writeFileSync(hold, '');
  const script = `#!/bin/sh\nwhile [ -e '${hold}' ]; do sleep 0.05; done\nPATH=\${PATH#*:} exec ffmpeg "$@"\n`;
  fs.writeFileSync(path.join(scratch, 'ffmpeg'), script, { mode: 0o755 });
  process.env.PATH = `${scratch}:${usualPath}`;
  const discard = () => {
    process.env.PATH = usualPath;
    fs.rmSync(scratch, { recursive: true, maxRetries: 5 });
  };
  return { folder, store: path.join(scratch, 'store'), release: () => fs.rmSync(hold), discard };
}

/** Runs in the page, and answers for the origin's API from `titles`. None of them has a poster. */
function tenThousandTitles() {
  const usual = { duration: 60, live: false, state: 'ready', progress: 1, error: null, renditions: [{ width: 256, height: 144 }] };
  const odd = [{ state: 'encoding', progress: 0.25 }, { state: 'waiting', duration: null, renditions: [] }, { state: 'failed', error: '<b>no</b> picture' }];
  window.titles = Array.from({ length: 10_000 }, (_, index) => ({ id: `talk ${index}`, ...usual, ...odd[index] }));
  window.fetch = async (url) => Response.json(url === '/api/titles' ? window.titles : window.titles.find(({ id }) => url.endsWith(encodeURIComponent(id))));
}

describe('where autoplay is allowed', () => {
  const visit = useBrowser();

  test('the first frame takes two requests and at most 100 KB gzipped', async (t) => {
    const viewer = await visit(t, '/watch/clip');
    await viewer.until('document.querySelector("#scope polyline")');
    const urls = await viewer.run(() => {
      const shown = window.probe.events.find(({ type }) => type === 'loadeddata').at;
      // The controls are asked for in the task that fires the event.
      const early = performance.getEntriesByType('resource').filter(({ responseEnd }) => responseEnd < shown);
      return [location.href, ...early.map(({ name }) => name).filter((name) => name.startsWith('http'))];
    });
    assert.deepEqual(urls.map((url) => url.split('/').at(-1)), ['clip', 'player.wasm']);
    for (const coding of ['gzip', 'br']) {
      const files = await Promise.all(urls.map((url) => download(url, coding)));
      t.diagnostic(`${coding}: page ${files[0].bytes} bytes, wasm ${files[1].bytes}`);
      assert.deepEqual(files.map((file) => file.coding), [coding, coding]);
      assertWithin(files[0].bytes, 1, MAX_PAGE_BYTES, 'the page’s size');
      assertWithin(files[0].bytes + files[1].bytes, 1, MAX_START_BYTES, 'the size');
    }
    assert.equal((await download(urls[0], 'br;q=0, deflate')).coding, undefined);
  });

  test('two players play on another site, and removing one frees its worker', async (t) => {
    const page = (origin) => `<script src="${origin}/weir.js"></script>
      <weir-player src="${origin}/watch/clip" autoplay controls style="width:320px"></weir-player>
      <weir-player src="${origin}/watch/clip#t=50" autoplay muted style="width:320px"></weir-player>`;
    const viewer = await visit(t, (origin) => otherSite(t, page(origin)));
    await viewer.until('probe.frames.at(-1)?.number > 30 && player.nextElementSibling.currentTime > 51');
    await viewer.control('.play[aria-label=Pause]');
    assertNoSilence(t, await viewer.record(1));
    assert.equal(viewer.page.workers().length, 2);
    const freed = new Promise((resolve) => viewer.page.once('workerdestroyed', resolve));
    await viewer.run('player.nextElementSibling.remove()');
    await viewer.moving();
    await freed;
    assert.equal(viewer.page.workers().length, 1);
  });

  test('the library lists, searches and links titles, whose names stay text', async (t) => {
    const viewer = await visit(t, '/');
    await viewer.until('document.querySelector("li img")?.naturalWidth');
    const shown = '[...document.querySelectorAll("li:not([hidden]) a")].map((link) => link.lastChild.textContent)';
    assert.deepEqual(await viewer.run(shown), ['a folder', 'clip', 'picture-only', 'short', 'sound-only']);
    await viewer.page.click('li.folder a');
    assert.deepEqual(await viewer.run(shown), [ODD_ID.split('/')[1]]);
    await viewer.page.reload();
    await viewer.until('document.querySelector("h1").textContent === "Library / a folder 1 title"');
    await viewer.page.click('h1 a');
    await viewer.page.type('input', 'FOLDER');
    assert.deepEqual(await viewer.run(shown), [ODD_ID]);
    await Promise.all([viewer.page.waitForNavigation(), viewer.page.click('li:not([hidden]) a')]);
    await viewer.until('probe.frames.length > 5');
    assert.deepEqual(await viewer.run('[document.querySelector("h1").textContent, document.images.length]'), [ODD_ID, 0]);
  });

  test('a viewer resumes where they stopped, unless the link has a time', async (t) => {
    const viewer = await visit(t, '/watch/clip?t=40');
    await viewer.until('localStorage.length');
    await viewer.run('player.pause()');
    const stopped = Math.floor(await viewer.run('player.currentTime'));
    await viewer.until(`Object.values(localStorage)[0].includes(',${stopped}]')`);
    await viewer.page.goto(viewer.relay.url);
    await viewer.until(`document.querySelector('#begun li')?.textContent.startsWith('0:${stopped} / ')`);
    await Promise.all([viewer.page.waitForNavigation(), viewer.page.click('#begun a')]);
    await viewer.until('probe.frames.length');
    assertWithin(await viewer.run('probe.frames[0].number'), FPS * stopped, FPS * (stopped + 1), 'the first frame');
    await viewer.page.goto(`${viewer.relay.url}/watch/clip?t=0`);
    await viewer.until('probe.frames.length');
    assertWithin(await viewer.run('probe.frames[0].number'), 0, FPS, 'the first frame');
  });

  test('the library shows 10,000 titles a few at a time, follows their progress, and searches them all', async (t) => {
    const viewer = await visit(t, '/', { prepare: tenThousandTitles });
    const cards = '[...document.querySelectorAll("li")].map(({ textContent }) => textContent)';
    await viewer.until('document.querySelector("h1").textContent.includes("10,000 titles · 2 being prepared · 1 failed")');
    const first = await viewer.run(cards);
    assert.deepEqual(first.slice(0, 3), ['Preparing 25% · 1:00talk 0', 'Waitingtalk 1', '!Failed · 1:00talk 2<b>no</b> picture']);
    assertWithin(first.length, 10, 200, 'the number of cards');
    await viewer.run('titles[0].progress = 0.5');
    await viewer.until(`${cards}[0].includes('50%') && !document.querySelector('li').querySelector('img')`);
    await viewer.run('scrollTo(0, 1e6)');
    await viewer.until(`${cards}.length > ${first.length}`);
    await viewer.page.type('input', '9999 TÀLK');
    assert.deepEqual(await viewer.run(cards), ['1:00talk 9999']);
  });

  test('a wait for the encoder is explained, and the library shows a failure’s cause and lets a title go', async (t) => {
    const { folder, store, release, discard } = heldUpEncoder();
    fs.copyFileSync(path.join(footage(), 'short.mkv'), path.join(folder, 'new.mkv'));
    fs.writeFileSync(path.join(folder, 'broken.mp4'), 'This is no video.');
    const viewer = await visit(t, '/watch/new', { origin: { folder, store } }).finally(() => t.after(discard));
    await viewer.until('/^Preparing this title: \\d+% done/.test(player.shadowRoot.querySelector(".preparing")?.textContent)', 20);
    release();
    await viewer.moving(20);
    assert.deepEqual([await viewer.message(), await viewer.run('player.transport.kind')], ['', 'webtransport']);

    await viewer.run('player.src = "/watch/broken"');
    await viewer.until('player.error?.kind === "store" && player.error.message.includes("not a media file")');
    await viewer.page.goto(viewer.relay.url);
    await viewer.until('document.querySelector("li.failed small")?.textContent.includes("not a media file")');
    fs.rmSync(path.join(folder, 'broken.mp4'));
    await viewer.until('document.querySelectorAll("#titles li").length === 1 && document.querySelector("li img")?.naturalWidth', 20);
  });

  test('the controls and the scope fit a phone, and answer the pointer and the keys', async (t) => {
    const viewer = await visit(t, '/watch/clip', { viewport: { width: 360, height: 740 } });
    const { keyboard } = viewer.page;
    await viewer.until('document.querySelector("#scope polyline")?.points.length > 2');
    await viewer.page.hover('weir-player');
    await (await viewer.control('.play[aria-label=Pause]')).click();
    assert.ok(await viewer.run('player.paused'));
    assert.ok(await viewer.run('document.documentElement.scrollWidth <= innerWidth'));
    assertWithin((await (await viewer.control('.full')).boundingBox()).x, 0, 360 - 40, 'the last button’s place');

    await (await viewer.control('.seek')).click();
    assertWithin(await viewer.run('player.currentTime'), 0.48 * CLIP.seconds, 0.52 * CLIP.seconds, 'the middle');
    await (await viewer.control('.speed')).select('1.5');
    for (const key of ['2', 'ArrowRight', 'j', '>', 'ArrowDown', 'm']) await keyboard.press(key);
    const state = '[player.currentTime, player.playbackRate, player.volume, player.muted]';
    assert.deepEqual(await viewer.run(`${state}.map((value) => +(+value).toFixed(1))`), [15, 2, 0.9, 1]);
    await keyboard.press('.');
    await viewer.until('probe.frames.at(-1).number === 451');
    await keyboard.press('Space');
    await viewer.moving();
  });
});

describe('where autoplay is blocked', () => {
  const visit = useBrowser(() => launchChromium({ autoplay: false }));

  test('the first frame waits behind a play button', async (t) => {
    const viewer = await visit(t, '/embed/clip?autoplay=1');
    await viewer.until('probe.frames.length');
    const button = await viewer.control('.big:not([hidden])');
    assert.ok(await viewer.run('player.paused'));
    await button.click();
    await viewer.until('probe.frames.length > 5 && probe.audio.at(-1)?.peak > 0.05');
  });

  test('a muted player starts by itself', async (t) => {
    const viewer = await visit(t, '/embed/clip?autoplay=1&muted=1');
    await viewer.moving();
    assert.equal(await viewer.run('player.paused'), false);
  });
});
