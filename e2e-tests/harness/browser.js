// Starts the machine's own browsers, headless and kept off the network.

import fs from 'node:fs';
import path from 'node:path';
import puppeteer from 'puppeteer-core';

function locate(setting, names) {
  const onPath = names.flatMap((name) => process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)));
  const found = process.env[setting] ?? onPath.find((file) => fs.existsSync(file));
  if (!found) throw new Error(`install ${names[0]}, or set ${setting} to its path`);
  return found;
}

export const chromiumPath = () => locate('CHROMIUM', ['chromium', 'chromium-browser', 'google-chrome']);

/** It leads to loopback, but a page from it is not a secure context. */
export const INSECURE_HOST = 'lan.test';

export const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Chromium's sandbox refuses to start as root.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

export function launchChromium({ autoplay = true } = {}) {
  return puppeteer.launch({
    executablePath: chromiumPath(),
    args: [
      ...QUIET_FLAGS,
      `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1`,
      '--no-proxy-server',
      `--autoplay-policy=${autoplay ? 'no-user-gesture-required' : 'document-user-activation-required'}`,
    ],
  });
}

export function launchFirefox() {
  return puppeteer.launch({
    browser: 'firefox',
    executablePath: locate('FIREFOX', ['firefox-esr', 'firefox']),
    extraPrefsFirefox: {
      'media.autoplay.default': 0,
      'network.dns.disabled': true,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
    },
  });
}
