// How long people wait for an hour that is not encoded yet, and for a library of 10,000 titles.
//
// Usage: node e2e-tests/corpus/waits.js FILE [RUNS]
// FILE is looped, without being encoded again. It should be short, and an MP4.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchChromium } from '../harness/browser.js';
import { startOrigin } from '../harness/origin.js';
import { BINARY } from '../harness/paths.js';
import { PlayerPage, scratchFolder } from './player-page.js';

const HOUR = 3600;
const FAR = 3002.5;
const WATCHED_SECONDS = 10;
const TITLES = 10_000;

const ffmpeg = (...words) => execFileSync('ffmpeg', ['-nostdin', '-v', 'error', ...words.map(String)]);
const row = (...cells) => console.log(`| ${cells.map((cell) => cell.toFixed?.(2) ?? cell).join(' | ')} |`);
const heading = (...cells) => console.log(`\n| ${cells.join(' | ')} |\n|${' --- |'.repeat(cells.length)}`);
const peakMegabytes = ({ pid }) => (/VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`))[1] / 1000).toFixed(0);

async function timed(work) {
  const began = performance.now();
  return [await work(), (performance.now() - began) / 1000];
}

async function measureHour(source, runs) {
  const folder = scratchFolder();
  ffmpeg('-stream_loop', -1, '-i', `file:${source}`, '-c', 'copy', '-t', HOUR, path.join(folder, 'hour.mp4'));
  heading('Link, s', 'Moving, s', 'Far seek, s', `Stalled in the next ${WATCHED_SECONDS} s, s`, 'Lines by then', 'Peak MB');
  const browser = await launchChromium();
  try {
    for (let run = 0; run < runs; run++) {
      const tab = await PlayerPage.open(browser, { width: 1280, height: 720 });
      const [origin, link] = await timed(() => startOrigin({ folder, store: scratchFolder() }));
      try {
        const [moving, seek] = [await tab.start(origin, 'hour'), await tab.seek(FAR)];
        await sleep(WATCHED_SECONDS * 1000);
        const [time, height] = await tab.page.evaluate(
          '[player.currentTime, player.shadowRoot.querySelector("[part~=picture]").height]',
        );
        row(link, moving, seek, Math.max(0, FAR + WATCHED_SECONDS - time), String(height), peakMegabytes(origin));
      } finally {
        await Promise.all([origin.stop(), tab.close()]);
      }
    }
  } finally {
    await browser.close();
  }
}

/** Gives every file the one title that is in the store. They are links to one file, so only their paths differ. */
function copyTitle(store, files) {
  const only = (folder) => path.join(folder, fs.readdirSync(folder)[0]);
  const title = only(only(path.join(store, 'titles')));
  for (const file of files) {
    const key = createHash('sha256').update(file).digest('hex').slice(0, 32);
    const copy = path.join(store, 'titles', key, path.basename(title));
    fs.mkdirSync(copy, { recursive: true });
    for (const name of fs.readdirSync(title)) fs.linkSync(path.join(title, name), path.join(copy, name));
  }
}

async function measureLibrary() {
  const [folder, prepared] = [fs.realpathSync(scratchFolder()), scratchFolder()];
  const [first, ...others] = Array.from({ length: TITLES }, (_, n) => path.join(folder, String(n % 100), `${n}.mp4`));
  for (const file of [first, ...others]) fs.mkdirSync(path.dirname(file), { recursive: true });
  ffmpeg('-f', 'lavfi', '-i', 'testsrc2=s=256x144:d=1', '-f', 'lavfi', '-i', 'sine=d=1', first);
  for (const file of others) fs.linkSync(first, file);
  execFileSync(BINARY, ['prepare', first, '--store', prepared, '--codecs', 'none'], { stdio: 'ignore' });
  copyTitle(prepared, others);

  heading(`${TITLES} titles`, 'Link, s', 'List, s', 'All shown as ready, s', 'Peak MB');
  for (const [name, store] of [['Empty store', scratchFolder()], ['All encoded', prepared]]) {
    const began = performance.now();
    const [origin, link] = await timed(() => startOrigin({ folder, store }));
    try {
      const list = async () => (await fetch(`${origin.url}/api/titles`)).json();
      const [titles, listed] = await timed(list);
      if (titles.length !== TITLES) throw new Error(`${titles.length} titles are listed`);
      while (store === prepared && (await list()).some(({ state }) => state !== 'ready')) await sleep(100);
      row(name, link, listed, store === prepared ? (performance.now() - began) / 1000 : '', peakMegabytes(origin));
    } finally {
      await origin.stop();
    }
  }
}

const [source, runs = 3] = process.argv.slice(2);
if (!source || !fs.existsSync(source)) {
  console.error('Name a video: node e2e-tests/corpus/waits.js FILE [RUNS]');
  process.exit(2);
}
await measureHour(source, Number(runs));
await measureLibrary();
