// Measures live latency, from the publisher's input to the pixels, for Weir and hls.js.
// docs/benchmarks/live-latency.md has the method.

import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { STREAM_KEY } from '../../harness/publisher.js';
import { BINARY } from '../../harness/paths.js';
import { undoing } from '../cleanup.js';
import { TITLE, WORK } from '../footage.js';
import { PORTS, USUAL_PLAYERS } from '../players.js';
import { onTestbed } from '../testbed.js';
import { breakdown, latencies, recovery, sightings } from './measures.js';
import { OUTAGE, ROWS, WARM_UP_SECONDS } from './rows.js';

const USAGE = `usage: scripts/bench live [OPTIONS]

  --rows A,B       Of ${Object.keys(ROWS).join(', ')}; default all
  --players A,B    Of ${USUAL_PLAYERS.join(', ')}; default both
  --seconds N      The length of each row; default 600 for clean, 30 for outage and 60 for the others
  --lines N        The feed's height, at 16:9 and 30 fps; default 360
  --no-sound       Publish the picture alone
  --seed N         Of the link's losses; default 1
  --out DIR        For each run's JSON; default target/bench/live`;
const INGEST = '127.0.0.1:1935';
/** hls.js starts three segments behind the edge, so the feed must be older than that. */
const HLS_HEAD_START_MS = 7000;
/** The player cannot see the time before the origin, so its own target is this much under the row's. */
const PUBLISHER_MS = 50;
/** The probe keeps 50,000 frames. */
const MAX_SECONDS = 1500;

function readOptions() {
  const strings = ['rows', 'players', 'seconds', 'lines', 'seed', 'out'].map((name) => [name, { type: 'string' }]);
  const { values } = parseArgs({ options: { ...Object.fromEntries(strings), 'no-sound': { type: 'boolean' }, help: { type: 'boolean' } } });
  const choice = (name, known) => {
    const names = values[name]?.split(',') ?? known;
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
    rows: choice('rows', Object.keys(ROWS)),
    players: choice('players', USUAL_PLAYERS),
    seconds: count('seconds', 10, MAX_SECONDS),
    feed: { name: TITLE.id, width: 2 * Math.round((height * 8) / 9), height, audio: !values['no-sound'] },
    seed: count('seed', 1, 1e6) ?? 1,
    out: values.out ?? path.join(WORK, 'live'),
  };
}

/** The memory of the origin and its own ffmpegs, without mapped files. */
function originMegabytes(namespace) {
  const field = (pid, name) => fs.readFileSync(`/proc/${pid}/status`, 'utf8').match(new RegExp(`^${name}:\\s+(\\S+)`, 'm'))?.[1];
  const pids = namespace.pids();
  const origin = pids.find((pid) => field(pid, 'Name') === 'weir');
  const own = pids.filter((pid) => pid === origin || Number(field(pid, 'PPid')) === origin);
  return own.reduce((sum, pid) => sum + (field(pid, 'RssAnon') * 1024) / 1e6, 0);
}

async function play(testbed, row, { feed, seconds = row.seconds }) {
  const settings = JSON.stringify({ ...feed, ingest: `rtmp://${INGEST}`, origin: `http://127.0.0.1:${PORTS.origin}` });
  const feeder = await testbed.network.origin.startScript(new URL('feeder.js', import.meta.url), settings);
  const tab = await testbed.openTab({ probe: { audio: false } });
  await tab.page.setViewport({ width: feed.width, height: feed.height });
  if (testbed.player === 'hls.js') await sleep(HLS_HEAD_START_MS);
  await testbed.startLink(row.link);
  await tab.navigate();
  if (row.targetMs) {
    await tab.until('window.player', WARM_UP_SECONDS);
    await tab.page.evaluate(`window.player?.setAttribute('target-latency', ${(row.targetMs - PUBLISHER_MS) / 1000})`);
  }
  await testbed.until(WARM_UP_SECONDS + seconds / 2);
  const halfwayMegabytes = originMegabytes(testbed.network.origin);
  // One more second lets the last frames that were due come late.
  await testbed.until(WARM_UP_SECONDS + seconds + 1);

  const [recording, zero] = [await tab.recording(), await tab.page.evaluate('performance.timeOrigin')];
  feeder.send({});
  const [{ handed, looks }] = await once(feeder, 'message');
  const frames = sightings(recording.frames.map((frame) => ({ ...frame, at: zero + frame.at })), handed);
  const at = (second) => testbed.startedAt + second * 1000;
  const span = { from: at(WARM_UP_SECONDS), to: at(WARM_UP_SECONDS + seconds), targetMs: row.targetMs };
  const figures = latencies(frames, handed, span);
  return {
    joinSeconds: (frames[0]?.at - zero) / 1000,
    ...figures,
    ...breakdown(figures.medianMs, looks.filter((look) => look.at >= span.from), row.link.steps[0].latency_ms),
    ...(row.outage && recovery(frames, { ...span, began: at(OUTAGE.from), ended: at(OUTAGE.from + OUTAGE.seconds) })),
    halfwayMegabytes,
    finalMegabytes: originMegabytes(testbed.network.origin),
    stats: recording.stats.at(-1),
    frames,
  };
}

async function main() {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  if (process.getuid() !== 0) throw new Error('network namespaces need root; run this with sudo');
  process.env.PATH += ':/usr/sbin:/sbin';
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-bench-'));
  undoing(() => fs.rmSync(folder, { recursive: true }));
  // A build during the run must not change what is measured.
  const binary = path.join(folder, 'weir');
  fs.copyFileSync(BINARY, binary);
  fs.mkdirSync(options.out, { recursive: true });
  const { feed, seed } = options;
  console.log(`${feed.width}x${feed.height} at 30 fps${feed.audio ? ' with sound' : ''}, on ${os.availableParallelism()} cores of ${os.cpus()[0].model}`);
  for (const name of options.rows) {
    const row = ROWS[name];
    const title = ['--store', path.join(folder, 'store'), '--rtmp', INGEST, '--stream-key', STREAM_KEY, ...(row.flags ?? [])];
    for (const player of options.players.filter((one) => one === 'weir' || !row.flags)) {
      const run = await onTestbed({ binary, title, player, seed }, (testbed) => play(testbed, row, options));
      fs.writeFileSync(path.join(options.out, `${name}.${player}.json`), JSON.stringify(run));
      const numbers = Object.entries(run.figures).filter(([, value]) => typeof value === 'number');
      console.log(`${name}, ${player}: ${numbers.map(([key, value]) => `${key} ${+value.toFixed(key.endsWith('Ms') ? 0 : 3)}`).join(', ')}`);
      if (run.figures.stats) console.log(`  stats: ${JSON.stringify(run.figures.stats, (_, value) => (typeof value === 'number' ? +value.toFixed(3) : value))}`);
      for (const line of run.details.log.split('\n').filter((text) => /WARN|ERROR/.test(text))) console.log(`  origin: ${line}`);
    }
  }
}

await main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
