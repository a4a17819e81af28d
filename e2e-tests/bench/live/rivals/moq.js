// Media over QUIC: a server made with PyPI's moq-rs, and npm's <moq-watch>.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { WORK } from '../../footage.js';
import { npmInstall, pythonWith } from '../../installs.js';
import { PORTS } from '../../players.js';

/** The TCP port at which the server takes FLV. */
export const MOQ_INGEST = 1936;
const SERVER = ['moq-rs==0.5.1', 'moq-ffi==0.4.18'];
const WATCH = '0.4.6';
const FOLDER = path.join(WORK, `moq-watch-${WATCH}`);
const BUNDLE = path.join(FOLDER, 'moq.js');

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Gives the versions. */
export function installMoq() {
  pythonWith(...SERVER);
  if (!fs.existsSync(BUNDLE)) {
    npmInstall(FOLDER, [`@moq/watch@${WATCH}`, 'esbuild@0.25']);
    const options = ['--bundle', '--minify', '--format=esm', '--log-level=error', `--outfile=${BUNDLE}`];
    execFileSync(path.join(FOLDER, 'node_modules/.bin/esbuild'), options, { cwd: FOLDER, input: 'import "@moq/watch/element"' });
  }
  return `${SERVER[0].replace('==', ' ')} with @moq/watch ${WATCH}`;
}

export async function startMoq(namespace, { folder }) {
  // Given an http: URL, the player fetches the certificate's hash by this name, and then dials the same port by QUIC.
  const hash = path.join(folder, 'certificate.sha256');
  const server = await namespace.start(pythonWith(...SERVER), beside('moq_server.py'), PORTS.peer, MOQ_INGEST, hash);
  await namespace.startScript(new URL('site.js', import.meta.url), PORTS.peer, beside('moq.html'), BUNDLE, hash);
  return server;
}
