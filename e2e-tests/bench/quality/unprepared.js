// An ordinary 1080p file, served from an empty store on loopback.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchChromium } from '../../harness/browser.js';
import { startOrigin } from '../../harness/origin.js';
import { undoing } from '../cleanup.js';
import { TITLE } from '../footage.js';
import { firstMoving, framesOf, watching } from '../measures.js';
import { Tab } from '../tab.js';
import { familySeconds } from '../usage.js';
import { inspect } from './ffmpeg.js';

/** The first half holds what is done once: the probe, the poster, and the audio for a whole buffer. */
const HALF_SECONDS = 18;

/** What the origin and its children use. */
async function coresDuring(origin, wait) {
  const [began, before] = [performance.now(), familySeconds(origin.pid)];
  await wait();
  const after = familySeconds(origin.pid);
  return (after.own + after.descendants - before.own - before.descendants) / ((performance.now() - began) / 1000);
}

async function watchOnce(browser, origin, { width, height }) {
  const page = await browser.newPage();
  await page.setViewport({ width, height });
  const tab = new Tab(page, new URL(`${origin.url}/embed/${TITLE.id}?autoplay=1&controls=0`));
  await tab.probeFromStart({ audio: false });
  const openingCores = await coresDuring(origin, () => tab.navigate().then(() => sleep(HALF_SECONDS * 1000)));
  const laterCores = await coresDuring(origin, () => sleep(HALF_SECONDS * 1000));
  const recording = await tab.recording();
  const frames = framesOf(recording);
  const [moving, full] = [firstMoving(frames), frames.find((frame) => frame.height === height)];
  return {
    ...watching(recording),
    startSeconds: moving && moving / 1000,
    fullHeightSeconds: full ? full.at / 1000 : null,
    openingCores,
    laterCores,
    details: { ...(await tab.dump()), log: origin.log() },
  };
}

export async function unprepared(file) {
  const video = inspect(file);
  const store = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-bench-'));
  const removeStore = undoing(() => fs.rmSync(store, { recursive: true, force: true }));
  // The browser starts first, so that the origin gets no time to encode before the viewer comes.
  const browser = await launchChromium();
  try {
    const origin = await startOrigin({ folder: file, store, codecs: 'h264,av1' });
    const stopOrigin = undoing(() => origin.stop());
    return { kbps: video.kbps, ...(await watchOnce(browser, origin, video).finally(stopOrigin)) };
  } finally {
    await browser.close();
    removeStore();
  }
}
