// Measures the picture that Weir gives for its bytes. docs/benchmarks/quality.md has the method.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { copyBinary } from '../binary.js';
import { TITLE } from '../footage.js';
import { choice, count } from '../options.js';
import { FOLDER } from './cache.js';
import { efficiency, referenceOf } from './efficiency.js';
import { ffmpegVersion } from './ffmpeg.js';
import { GENERATED, generate } from './generated.js';
import { fixedLinks, prepareBoth, traceLinks, watchBoth } from './playback.js';
import { report } from './report.js';
import { ordinaryFile } from './title.js';
import { unprepared } from './unprepared.js';
import { scorer } from './vmaf.js';

const MAX_SECONDS = 600;
const UNPREPARED_ROUNDS = ['1', '2', '3'];

const isGenerated = (clip) => Object.hasOwn(GENERATED, clip);
const nameOf = (clip) => path.parse(clip).name;

/** The clips that the played titles are made of. One that had to be enlarged would flatter the low rungs. */
function footageIn({ clips, seconds }) {
  const large = clips.filter((clip) => !isGenerated(clip)).map((clip) => referenceOf(clip, seconds)).filter(({ height }) => height >= TITLE.height);
  if (!large.length) throw new Error(`playback needs a clip of ${TITLE.height} lines or more. Give one, or --rows clips`);
  return large;
}

const watches = (links, options) =>
  links.map((link) => [link.name, (binary) => watchBoth(prepareBoth(binary, footageIn(options)), link, options.together)]);

/** Each row gives its trials: a name, and a function of the binary that gives the figures. */
const ROWS = {
  clips: ({ clips, seconds }) =>
    clips.map((clip) => [nameOf(clip), (binary) => efficiency(binary, isGenerated(clip) ? referenceOf(generate(clip), MAX_SECONDS) : referenceOf(clip, seconds))]),
  links: (options) => watches(fixedLinks(), options),
  traces: (options) => watches(options.traces ? traceLinks(options.traces) : [], options),
  unprepared: (options) => UNPREPARED_ROUNDS.map((round) => [round, () => unprepared(ordinaryFile(footageIn(options)))]),
};

const USAGE = `usage: scripts/bench quality CLIP... [OPTIONS]
       scripts/bench quality --report [--out DIR]

  CLIP             A video file, or one of the generated clips: ${Object.keys(GENERATED).join(', ')}
  --traces DIR     A folder of JSON bandwidth traces; without it, that row is left out
  --rows A,B       Of ${Object.keys(ROWS).join(', ')}; default all
  --match TEXT     Only trials with this in their name, such as one clip or trace
  --seconds N      How much of each file to use; default 8
  --together       Run both players at once
  --out DIR        For the JSON; default target/bench/quality/results
  --report         Only print the tables of what is in DIR

VMAF_FFMPEG names an ffmpeg with libvmaf. Without it, one is installed if the system's has none.`;

function readOptions() {
  const typed = (type, names) => names.map((name) => [name, { type }]);
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: Object.fromEntries([...typed('string', ['traces', 'rows', 'match', 'seconds', 'out']), ...typed('boolean', ['together', 'report', 'help'])]),
  });
  if (!values.report && !values.help && !positionals.length) throw new Error(`give at least one clip\n${USAGE}`);
  const missing = positionals.find((clip) => !isGenerated(clip) && !fs.existsSync(clip));
  if (missing) throw new Error(`${missing} is no file, and not one of ${Object.keys(GENERATED).join(', ')}`);
  if (new Set(positionals.map(nameOf)).size < positionals.length) throw new Error('results are filed by name, so give each clip its own');
  return {
    ...values,
    clips: positionals.map((clip) => (isGenerated(clip) ? clip : path.resolve(clip))),
    rows: choice(values.rows, ROWS),
    seconds: count(values.seconds ?? '8', MAX_SECONDS),
    together: Boolean(values.together),
    out: values.out ?? path.join(FOLDER, 'results'),
  };
}

async function measure(options) {
  const trials = options.rows.flatMap((row) => ROWS[row](options).map(([name, run]) => ({ id: `${row}-${name}`, row, name, run })));
  const chosen = trials.filter(({ id }) => id.includes(options.match ?? ''));
  if (!chosen.length) throw new Error(`there is nothing to run. The trials are: ${trials.map(({ id }) => id).join(', ') || 'none without --traces'}`);
  scorer();
  const binary = copyBinary();
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model}, Linux ${os.release()}, ffmpeg ${ffmpegVersion()}`;
  fs.mkdirSync(path.join(options.out, 'runs'), { recursive: true });
  for (const { id, row, name, run } of chosen) {
    console.error(`Measuring ${id}.`);
    const { details, ...figures } = await run(binary);
    if (details) fs.writeFileSync(path.join(options.out, 'runs', `${id}.json`), JSON.stringify(details));
    fs.writeFileSync(path.join(options.out, `${id}.json`), JSON.stringify({ row, name, date: new Date().toISOString(), machine, ...figures }, null, 1));
  }
}

async function main() {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  if (!options.report) await measure(options);
  console.log(report(options.out));
}

await main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
