// A player in a page of its own, for footage that has no frame numbers in it.

import fs from 'node:fs';
import path from 'node:path';
import { CACHE } from '../harness/paths.js';

const TIMEOUT_MS = 30_000;

/** A folder that is removed when the process exits. */
export function scratchFolder() {
  fs.mkdirSync(CACHE, { recursive: true });
  const folder = fs.mkdtempSync(path.join(CACHE, 'scratch-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export class PlayerPage {
  static async open(browser, viewport = { width: 640, height: 360 }) {
    const context = await browser.createBrowserContext();
    const page = await context.newPage();
    await page.setViewport(viewport);
    await page.evaluateOnNewDocument(() => {
      Object.defineProperty(window, 'player', { get: () => document.querySelector('weir-player') });
    });
    return Object.assign(new PlayerPage(), { context, page });
  }

  /** Waits for an expression in the page to be true. The player's error is thrown. */
  async until(expression) {
    await this.page.waitForFunction(`player?.error || (${expression})`, { polling: 20, timeout: TIMEOUT_MS });
    const error = await this.page.evaluate('player.error?.message');
    if (error) throw new Error(error);
  }

  /** Gives the seconds from asking for the page until the title moves. */
  async start(origin, id) {
    const began = performance.now();
    await this.page.goto(`${origin.url}/embed/${encodeURIComponent(id)}?autoplay=1`);
    await this.until('player?.currentTime > 0');
    return (performance.now() - began) / 1000;
  }

  /** Gives the seconds until it moves again. */
  async seek(time) {
    const began = performance.now();
    await this.page.evaluate(`player.currentTime = ${time}, player.play()`);
    await this.until(`!player.seeking && player.currentTime > ${time}`);
    return (performance.now() - began) / 1000;
  }

  close() {
    return this.context.close();
  }
}
