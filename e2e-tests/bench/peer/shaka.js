// Shaka Player's package is too large to install for every test run, so the benchmark fetches it when it is needed.

import fs from 'node:fs';
import path from 'node:path';
import { WORK } from '../footage.js';
import { npmInstall } from '../installs.js';

export const SHAKA_VERSION = '5.3.8';
const FOLDER = path.join(WORK, `shaka-${SHAKA_VERSION}`);
/** The build that plays only HLS, which is the smallest. */
export const SHAKA_SCRIPT = path.join(FOLDER, 'node_modules/shaka-player/dist/shaka-player.hls-es2021.js');

export const installShaka = () => fs.existsSync(SHAKA_SCRIPT) || npmInstall(FOLDER, [`shaka-player@${SHAKA_VERSION}`]);
