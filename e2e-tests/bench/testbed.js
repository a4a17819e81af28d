// One run of one player: a new network, a new origin, and a new Chromium with an empty profile.

import { setTimeout as sleep } from 'node:timers/promises';
import puppeteer from 'puppeteer-core';
import { QUIET_FLAGS, chromiumPath } from '../harness/browser.js';
import { TITLE } from './footage.js';
import { Network, ORIGINS } from './network/network.js';
import { PLAYERS, PORTS } from './players.js';
import { Tab } from './tab.js';
import { stolenSeconds } from './usage.js';

/** Chromium is still busy starting for a moment after it answers. */
const SETTLE_MS = 1000;

/** With `speaker`, the address of a sound server, the browser is heard there. */
function launch(namespace, port, speaker) {
  const args = [
    ...QUIET_FLAGS,
    '--no-proxy-server',
    '--autoplay-policy=no-user-gesture-required',
    // Nothing answers multicast DNS here.
    '--disable-features=WebRtcHideLocalIpsWithMdns',
    `--host-resolver-rules=MAP * ~NOTFOUND, ${ORIGINS.map((host) => `EXCLUDE ${host}`).join(', ')}`,
    `--unsafely-treat-insecure-origin-as-secure=${ORIGINS.map((host) => `http://${host}:${port}`).join()}`,
  ];
  return puppeteer.launch({
    executablePath: namespace.launcher,
    args: namespace.enter(chromiumPath(), ...puppeteer.defaultArgs({ args }).filter((flag) => !speaker || flag !== '--mute-audio')),
    env: { ...process.env, ...(speaker && { PULSE_SERVER: speaker }) },
    ignoreDefaultArgs: true,
    pipe: true,
    // DevTools would otherwise keep a copy of each response, at hls.js's cost.
    networkEnabled: false,
    handleSIGINT: false,
    handleSIGTERM: false,
    handleSIGHUP: false,
  });
}

class Testbed {
  network = new Network();
  tabs = [];

  /** Opens a blank window for the next viewer. `probe` holds the probe's options; without it nothing reads pixels. */
  async openTab({ probe, scale = 1 } = {}) {
    const { port, path } = this.site;
    const context = this.tabs.length ? await this.browser.createBrowserContext() : this.browser;
    const page = (await context.pages())[0] ?? (await context.newPage());
    await page.setViewport({ width: TITLE.width * scale, height: TITLE.height * scale });
    const tab = new Tab(page, new URL(`http://${ORIGINS[this.tabs.length]}:${port}${path}`));
    if (probe) await tab.probeFromStart(probe);
    this.tabs.push(tab);
    return tab;
  }

  async startLink(link) {
    await sleep(SETTLE_MS + this.waitMs);
    this.startedAt = await this.network.start({ ...link, seed: this.seed });
  }

  /** Waits until the link has run for this long. */
  async until(seconds) {
    await sleep(Math.max(0, this.startedAt + seconds * 1000 - Date.now()));
  }
}

export const startOrigin = (namespace, binary, flags) => namespace.start(binary, 'serve', ...flags, '--listen', `0.0.0.0:${PORTS.origin}`);

/** `withServers` for a stored title. With `hlsFolder`, hls.js plays those files in place of the origin's HLS. */
export function onTestbed({ binary, title, hlsFolder, player, ...link }, play) {
  const serve = async (namespace) => {
    await startOrigin(namespace, binary, title);
    await namespace.startScript(new URL('peer/site.js', import.meta.url), PORTS.peer, PORTS.origin, hlsFolder ?? '');
  };
  return withServers({ serve, site: PLAYERS[player], player, ...link }, play);
}

/**
 * Runs `serve(namespace)` and then `play(testbed, whatItGave)`, and gives the figures with all that was recorded on the
 * way. Tabs open the `port` and `path` of `site`. The link starts `waitMs` later than it could.
 */
export async function withServers({ serve, site, speaker, player, seed, waitMs = 0 }, play) {
  const testbed = Object.assign(new Testbed(), { site, player, seed, waitMs });
  const { network } = testbed;
  try {
    await network.connect();
    const served = await serve(network.origin);
    testbed.browser = await launch(network.viewer, site.port, speaker);
    const [began, stolenBefore] = [performance.now(), stolenSeconds()];
    const figures = await play(testbed, served);
    const stolenCores = ((stolenSeconds() - stolenBefore) * 1000) / (performance.now() - began);
    const [link, pages] = await Promise.all([network.record(), Promise.all(testbed.tabs.map((tab) => tab.dump()))]);
    return {
      figures: { ...figures, latePackets: link.late / link.packets, stolenCores },
      details: { startedAt: testbed.startedAt, link, pages, log: network.origin.log },
      browser: await testbed.browser.version(),
    };
  } finally {
    await testbed.browser?.close();
    network.close();
  }
}
