// Runs Weir beside hls.js and Shaka Player. `scripts/bench` starts this; docs/benchmarks/playback.md has the method.

import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { copyBinary } from './binary.js';
import { prepareTitle } from './footage.js';
import { USAGE, readOptions } from './options.js';
import { SHAKA_VERSION, installShaka } from './peer/shaka.js';
import { USUAL_PLAYERS } from './players.js';
import { report } from './report/index.js';
import { ROWS } from './rows/index.js';
import { onTestbed } from './testbed.js';

/** Players that run at once start this far apart, since a start takes much of the processor. */
const STAGGER_MS = 4000;

const brief = (figures) =>
  Object.entries(figures).flatMap(([name, value]) => (typeof value === 'number' ? `${name} ${+value.toFixed(2)}` : [])).join(', ');

async function runTrial({ name, rounds, together, play, players: usual = USUAL_PLAYERS }, options, origin) {
  const chosen = usual.filter((player) => options.players.includes(player));
  if (!chosen.length) return;
  if (chosen.includes('shaka')) installShaka();
  const result = {
    trial: name,
    date: new Date().toISOString(),
    machine: `${os.availableParallelism()} cores of ${os.cpus()[0].model}, Linux ${os.release()}`,
    'hls.js version': createRequire(import.meta.url)('hls.js/package.json').version,
    'Shaka version': SHAKA_VERSION,
    together: Boolean(together && options.together),
    players: Object.fromEntries(chosen.map((player) => [player, []])),
  };
  for (let round = 0; round < (options.rounds ?? rounds); round++) {
    const run = async (player, place = 0) => {
      const waitMs = result.together ? (chosen.length - place) * STAGGER_MS : 0;
      const { figures, details, browser } = await onTestbed({ ...origin, player, seed: round + 1, waitMs }, (testbed) => play(testbed, round));
      result.browser = browser;
      result.players[player].push({ ...figures, load: os.loadavg()[0] });
      fs.writeFileSync(path.join(options.out, 'runs', `${name}.${player}.${round}.json`), JSON.stringify(details));
      console.error(`${name}, ${player}: ${brief(figures)}`);
    };
    // No player always goes first.
    const players = round % 2 ? [...chosen].reverse() : chosen;
    if (result.together) await Promise.all(players.map(run));
    else for (const player of players) await run(player);
  }
  fs.writeFileSync(path.join(options.out, `${name}.json`), JSON.stringify(result, null, 1));
}

async function main() {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  if (!options.report) {
    const trials = options.rows.flatMap((row) => ROWS[row](options)).filter(({ name }) => name.includes(options.match ?? ''));
    if (!trials.length) throw new Error(`no trial has "${options.match}" in its name`);
    if (process.getuid() !== 0) throw new Error('network namespaces need root; start this with scripts/bench');
    const binary = copyBinary();
    const origin = { binary, title: prepareTitle(binary, options.footage, options.codecs) };
    fs.mkdirSync(path.join(options.out, 'runs'), { recursive: true });
    for (const trial of trials) await runTrial(trial, options, origin);
  }
  console.log(report(options.out));
}

await main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
