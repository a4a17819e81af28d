// Measures live latency, from the publisher's input to the pixels and the speaker, for Weir, Janus and moq.
// docs/benchmarks/live-latency.md has the method.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { copyBinary } from '../binary.js';
import { WORK } from '../footage.js';
import { newFfmpeg } from '../installs.js';
import { play } from './play.js';
import { PLAYERS } from './players.js';
import { tables } from './report.js';
import { ROWS } from './rows.js';

const SECONDS = 15;
/** The probe keeps 50,000 frames. */
const MAX_SECONDS = 1500;
const rowsThat = (areOptional) => Object.keys(ROWS).filter((name) => Boolean(ROWS[name].optional) === areOptional);

const USAGE = `usage: scripts/bench live [OPTIONS]

  --rows A,B       By default ${rowsThat(false).join(', ')}; also ${rowsThat(true).join(', ')}
  --players A,B    Of ${Object.keys(PLAYERS).join(', ')}; default all. The first two are Weir, by that way in
  --seconds N      The length of each row; default ${SECONDS}, and 45 for the rows that are not run by default
  --lines N        The feed's height, at 16:9 and 30 fps; default 360
  --no-sound       Publish the picture alone, to Weir by RTMP
  --seed N         Of the link's losses, pauses and jitter; default 1
  --out DIR        For each run's JSON; default target/bench/live`;

function readOptions() {
  const strings = ['rows', 'players', 'seconds', 'lines', 'seed', 'out'].map((name) => [name, { type: 'string' }]);
  const { values } = parseArgs({ options: { ...Object.fromEntries(strings), 'no-sound': { type: 'boolean' }, help: { type: 'boolean' } } });
  const choice = (name, known, otherwise = known) => {
    const names = values[name]?.split(',') ?? otherwise;
    if (names.every((one) => known.includes(one))) return names;
    throw new Error(`--${name} takes ${known.join(', ')}`);
  };
  const count = (name, least, most) => {
    if (values[name] === undefined || (/^\d+$/.test(values[name]) && values[name] >= least && values[name] <= most)) return values[name] && Number(values[name]);
    throw new Error(`--${name} takes a number from ${least} to ${most}`);
  };
  const height = 2 * Math.round((count('lines', 144, 1080) ?? 360) / 2);
  return {
    help: values.help,
    rows: choice('rows', Object.keys(ROWS), rowsThat(false)),
    players: choice('players', values['no-sound'] ? ['rtmp'] : Object.keys(PLAYERS)),
    seconds: count('seconds', 10, MAX_SECONDS),
    feed: { width: 2 * Math.round((height * 8) / 9), height, audio: !values['no-sound'] },
    seed: count('seed', 1, 1e6) ?? 1,
    out: values.out ?? path.join(WORK, 'live'),
  };
}

function log(label, { figures, details }) {
  const numbers = Object.entries(figures).filter(([, value]) => typeof value === 'number');
  console.error(`${label}: ${numbers.map(([key, value]) => `${key} ${+value.toFixed(key.endsWith('Ms') ? 0 : 3)}`).join(', ')}`);
  for (const line of details.log.split('\n').filter((text) => /WARN|ERROR/.test(text))) console.error(`  server: ${line}`);
}

async function main() {
  const { help, rows, players, seconds, feed, seed, out } = readOptions();
  if (help) return console.log(USAGE);
  if (process.getuid() !== 0) throw new Error('network namespaces need root; run this with sudo');
  process.env.PATH += ':/usr/sbin:/sbin';
  const runs = rows.flatMap((row) => players.filter((player) => (ROWS[row].players ?? ['rtmp']).includes(player)).map((player) => ({ row, player })));
  if (!runs.length) throw new Error('none of those rows has any of those players. Add rtmp to --players');
  const versions = new Set(runs.map(({ player }) => PLAYERS[player].install).filter(Boolean));
  const [rivals, binary] = [[...versions].map((install) => install()), copyBinary()];
  const setup = { binary, folder: path.dirname(binary), feed: { ...feed, ffmpeg: newFfmpeg() }, seed };
  fs.mkdirSync(out, { recursive: true });
  const results = [];
  for (const { row, player } of runs) {
    try {
      const run = await play(ROWS[row], PLAYERS[player], { ...setup, seconds: seconds ?? ROWS[row].seconds ?? SECONDS });
      fs.writeFileSync(path.join(out, `${row}.${player}.json`), JSON.stringify(run));
      log(`${row}, ${player}`, run);
      results.push({ row, player, figures: run.figures, browser: run.browser });
    } catch (error) {
      // The other runs are still worth having.
      console.error(`bench: ${row}, ${player}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model}`;
  console.log(`${[`${feed.width}×${feed.height} at 30 fps`, machine, results[0]?.browser, ...rivals].filter(Boolean).join('; ')}\n\n${tables(results)}`);
}

await main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
