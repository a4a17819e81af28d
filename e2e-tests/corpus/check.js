// Plays every file of a folder in Chromium, from an empty store: its start, its middle and its end.
//
// Usage: node e2e-tests/corpus/check.js FOLDER
// It prints a table, leaves a picture of each title's middle in target/e2e/corpus.png, and exits with 1 if any fails.

import fs from 'node:fs';
import path from 'node:path';
import { launchChromium } from '../harness/browser.js';
import { startOrigin } from '../harness/origin.js';
import { CACHE } from '../harness/paths.js';
import { PlayerPage, scratchFolder } from './player-page.js';

const SHEET = path.join(CACHE, 'corpus.png');
const LAST_SECONDS = 0.5;

async function check(browser, origin, id) {
  const tab = await PlayerPage.open(browser);
  try {
    const startSeconds = await tab.start(origin, id);
    const title = await (await fetch(`${origin.url}/api/titles/${encodeURIComponent(id)}`)).json();
    await tab.seek(title.duration / 2);
    await tab.page.evaluate('player.pause()');
    const screenshot = await tab.page.screenshot({ encoding: 'base64' });
    await tab.page.evaluate(`player.currentTime = ${Math.max(0, title.duration - LAST_SECONDS)}, player.play()`);
    await tab.until('player.ended');
    const top = title.renditions.at(-1);
    const shape = top ? `${top.width}×${top.height}, ${Number(top.fps.toFixed(3))} fps` : 'none';
    const facts = [title.duration.toFixed(2), shape, title.audio?.channels ?? 0, title.subtitles.length];
    return { id, screenshot, cells: [...facts, startSeconds.toFixed(1), 'plays'] };
  } catch (error) {
    process.exitCode = 1;
    return { id, cells: ['', '', '', '', '', error.message.split('\n')[0]] };
  } finally {
    await tab.close();
  }
}

async function drawSheet(browser, results) {
  const page = await browser.newPage();
  await page.setViewport({ width: 1320, height: 200 });
  await page.evaluate((shown) => {
    document.body.style = 'display: grid; grid-template-columns: repeat(4, 320px); gap: 6px; font: 11px sans-serif';
    for (const { id, screenshot } of shown) {
      const cell = document.body.appendChild(document.createElement('div'));
      cell.append(Object.assign(new Image(320), { src: `data:image/png;base64,${screenshot}` }), id);
    }
    return Promise.all([...document.images].map((image) => image.decode()));
  }, results.filter(({ screenshot }) => screenshot));
  await page.screenshot({ path: SHEET, fullPage: true });
}

const [folder] = process.argv.slice(2);
if (!folder || !fs.existsSync(folder)) {
  console.error('Name a folder of media: node e2e-tests/corpus/check.js FOLDER');
  process.exit(2);
}
const [origin, browser] = await Promise.all([startOrigin({ folder, store: scratchFolder() }), launchChromium()]);
try {
  console.log('| Title | Seconds | Picture | Channels | Subtitles | Start, s | Outcome |\n|' + ' --- |'.repeat(7));
  const results = [];
  for (const { id } of await (await fetch(`${origin.url}/api/titles`)).json()) {
    results.push(await check(browser, origin, id));
    console.log(`| ${[id, ...results.at(-1).cells].join(' | ')} |`);
  }
  await drawSheet(browser, results);
  console.log(`\nPictures: ${SHEET}`);
} finally {
  await Promise.all([origin.stop(), browser.close()]);
}
