// One viewer's window. Times are milliseconds since its navigation began.

import { setTimeout as sleep } from 'node:timers/promises';
import { installProbe } from '../harness/probe.js';
import { Recording } from '../harness/recording.js';

const POLL_MS = 250;
const MAX_FAULTS = 100;

export class Tab {
  #faults = [];

  constructor(page, url) {
    Object.assign(this, { page, url });
    page.on('pageerror', (error) => this.#faults.length < MAX_FAULTS && this.#faults.push(String(error)));
  }

  async probeFromStart(options) {
    await this.page.evaluateOnNewDocument(installProbe, options);
  }

  /** Records the player's `stats` where there is no probe. They are for diagnosis: no result is computed from them. */
  async noteStats() {
    await this.page.evaluateOnNewDocument(() => {
      window.noted = [];
      addEventListener('stats', ({ target }) => window.noted.push({ at: performance.now(), ...target.stats }), true);
    });
  }

  async navigate() {
    await this.page.goto(this.url.href, { waitUntil: [], timeout: 0 });
  }

  /** Waits until an expression in the page is true, or the page is this old. */
  async until(expression, seconds) {
    while (!(await this.page.evaluate(`(${expression}) || performance.now() > ${seconds * 1000}`))) await sleep(POLL_MS);
  }

  async recording(from = 0, to = Infinity) {
    const [probe, now] = JSON.parse(await this.page.evaluate('JSON.stringify([probe, performance.now()])'));
    return new Recording(probe, from, Math.min(to, now));
  }

  /** Reads the pixels for a while, in a page that has had no probe so far. */
  async spotCheck(seconds) {
    await this.page.evaluate(installProbe, { audio: false });
    await sleep(500);
    const from = await this.page.evaluate('performance.now()');
    await sleep(seconds * 1000);
    return this.recording(from);
  }

  /** The page's own requests: when each began and ended, and its body's size as it was sent. */
  requests() {
    return this.page.evaluate(() =>
      [...performance.getEntriesByType('navigation'), ...performance.getEntriesByType('resource')]
        .filter(({ name }) => name.startsWith('http'))
        .map(({ name, startTime: from, responseStart: firstByte, responseEnd: to, encodedBodySize: bytes, contentEncoding }) => (
          { path: new URL(name).pathname, from, firstByte, to, bytes, contentEncoding }
        )),
    );
  }

  async dump() {
    const page = JSON.parse(await this.page.evaluate('JSON.stringify({ stats: window.noted, ...window.probe, origin: performance.timeOrigin })'));
    return { ...page, requests: await this.requests(), faults: this.#faults };
  }
}
