// Starts the machine's own browsers, kept off the network. They are headless and mute unless given a `desktop`.

import fs from 'node:fs';
import path from 'node:path';
import puppeteer from 'puppeteer-core';
import { driveWebKit } from './webkit.js';

function locate(setting, names) {
  const onPath = names.flatMap((name) => process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)));
  const found = process.env[setting] ?? onPath.find((file) => fs.existsSync(file));
  if (!found) throw new Error(`install ${names[0]}, or set ${setting} to its path`);
  return found;
}

export const chromiumPath = () => locate('CHROMIUM', ['chromium', 'chromium-browser', 'google-chrome']);

/** It leads to loopback, but a page from it is not a secure context. */
export const INSECURE_HOST = 'lan.test';
/** Without some such flag, an origin on loopback refuses that name. */
export const INSECURE_FLAGS = ['--allow-origin', `http://${INSECURE_HOST}`];

export const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Chromium's sandbox refuses to start as root.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

const on = (desktop) => desktop && { headless: false, env: desktop.env };

export function launchChromium({ autoplay = true, desktop, flags = [] } = {}) {
  return puppeteer.launch({
    ...on(desktop),
    executablePath: chromiumPath(),
    args: [
      ...QUIET_FLAGS,
      ...flags,
      `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1`,
      '--no-proxy-server',
      `--autoplay-policy=${autoplay ? 'no-user-gesture-required' : 'document-user-activation-required'}`,
    ],
  });
}

export function launchFirefox({ desktop } = {}) {
  return puppeteer.launch({
    ...on(desktop),
    browser: 'firefox',
    executablePath: locate('FIREFOX', ['firefox-esr', 'firefox']),
    extraPrefsFirefox: {
      'media.autoplay.default': 0,
      // By default it keeps the machine awake for 10 s after any audio stops, a plain `<video>`'s too.
      'media.wakelock.audio.delay-releasing.ms': 0,
      // There is no window manager to grant it.
      'full-screen-api.ignore-widgets': true,
      'network.dns.disabled': true,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
    },
  });
}

/** It has no headless mode. */
export const launchWebKit = ({ desktop }) => driveWebKit(locate('WEBKIT_DRIVER', ['WebKitWebDriver']), desktop.env);

export const ENGINES = { Chromium: launchChromium, Firefox: launchFirefox, WebKit: launchWebKit };
