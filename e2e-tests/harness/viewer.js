// One test's origin, relay and page.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchChromium } from './browser.js';
import { startDesktop } from './desktop.js';
import { startOrigin } from './origin.js';
import { CACHE } from './paths.js';
import { installProbe, prefixWorkers } from './probe.js';
import { Recording } from './recording.js';
import { startRelay } from './relay.js';

const POLL_MS = 50;

class Viewer {
  /** Evaluates in the page, where `player` and `probe` are defined. */
  run(code, ...values) {
    return this.page.evaluate(code, ...values);
  }

  now() {
    return this.run('performance.now()');
  }

  /** Waits for an expression in the page to be true, and gives the page's time. */
  until(expression, seconds = 10) {
    return this.eventually(() => this.run(`(${expression}) && performance.now()`), expression, seconds);
  }

  /** Waits for `check` to give something, and gives that. */
  async eventually(check, what, seconds = 10) {
    for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(POLL_MS)) {
      const found = await check();
      if (found) return found;
    }
    const state = await this.run('JSON.stringify([player?.error, player?.transport, probe.frames.at(-1), probe.stats.at(-1)])');
    assert.fail(`not within ${seconds} s: ${what}\n${state}\n${this.origin.log()}`);
  }

  /** Waits for five more frames. */
  async moving(seconds) {
    return this.until(`probe.frames.length >= ${(await this.run('probe.frames.length')) + 5}`, seconds);
  }

  /** All that has been recorded since `from`. On a desktop, the audio is what its speaker played. */
  async since(from) {
    const [probe, now, wall] = JSON.parse(await this.run('JSON.stringify([probe, performance.now(), Date.now()])'));
    if (this.desktop) probe.audio = this.desktop.audio.map((block) => ({ ...block, at: block.at - wall + now }));
    return new Recording(probe, from, now);
  }

  async record(seconds) {
    const from = await this.now();
    await sleep(seconds * 1000);
    return this.since(from);
  }

  /** An element in the player's shadow tree, once it is there. */
  async control(selector) {
    const expression = `player.shadowRoot.querySelector(${JSON.stringify(selector)})`;
    await this.until(expression);
    return this.page.evaluateHandle(expression);
  }

  message() {
    return this.run('player.shadowRoot.querySelector("[part=message]").textContent');
  }
}

/**
 * Starts a browser for the file's tests, and gives the function that opens a page in it. With `desktopOptions`, even
 * empty ones, the browser has a window, a session bus and a speaker.
 *
 * `visit(t, address, options)` takes the origin's `flags` and other `origin` options, the relay's `link`, a `viewport`, a
 * script to run first in each `worker`, a function to `prepare` the page with, and whether the probe taps the `audio`.
 * `address` is a path, or a function of the relay's URL.
 * What the probe recorded in each test is left in `target/e2e/recordings`.
 */
export function useBrowser(launch = launchChromium, desktopOptions) {
  let browser, desktop;
  before(async () => {
    desktop = desktopOptions && (await startDesktop(desktopOptions));
    browser = await launch({ desktop });
  });
  after(() => Promise.resolve(browser?.close()).finally(desktop?.stop));

  return async function visit(t, address, { flags, origin, link, viewport, worker, prepare, audio = !desktop } = {}) {
    const viewer = Object.assign(new Viewer(), { desktop });
    const faults = [];
    t.after(async () => {
      const probe = await viewer.page?.evaluate('JSON.stringify(window.probe)').catch(() => undefined);
      await viewer.context?.close();
      viewer.relay?.close();
      await viewer.origin?.stop();
      fs.mkdirSync(path.join(CACHE, 'recordings'), { recursive: true });
      fs.writeFileSync(path.join(CACHE, 'recordings', `${t.name.replace(/\W+/g, '-')}.json`), probe ?? '');
      assert.deepEqual([...new Set(faults)], [], 'uncaught errors in the page');
    });
    viewer.origin = await startOrigin({ flags, ...origin });
    viewer.relay = await startRelay(viewer.origin.port, link);
    viewer.context = await browser.createBrowserContext();
    const page = (viewer.page = await viewer.context.newPage());
    page.on('pageerror', (error) => faults.push(String(error)));
    await page.setViewport(viewport ?? { width: 640, height: 360 });
    await page.evaluateOnNewDocument(installProbe, { audio });
    if (worker) await page.evaluateOnNewDocument(prefixWorkers, worker);
    if (prepare) await page.evaluateOnNewDocument(prepare);
    const url = typeof address === 'string' ? viewer.relay.url + address : await address(viewer.relay.url);
    viewer.response = await page.goto(url);
    return viewer;
  };
}
