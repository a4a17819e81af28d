// The command line.

import path from 'node:path';
import { parseArgs } from 'node:util';
import { WORK } from './footage.js';
import { PLAYERS } from './players.js';
import { ROWS } from './rows/index.js';

export const USAGE = `usage: scripts/bench FOOTAGE TRACES [OPTIONS]
       scripts/bench --report [--out DIR]
       scripts/bench live --help
       scripts/bench quality --help

  FOOTAGE          A video file, which is looped
  TRACES           A folder of JSON bandwidth traces
  --rows A,B       Of ${Object.keys(ROWS).join(', ')}; default all
  --match TEXT     Only trials with this in their name, such as one trace
  --players A,B    Of ${Object.keys(PLAYERS).join(', ')}; default all. Only the traces have shaka
  --codecs A,B     Also send the source and these efficient ladders. Without it all players get the quick ladder
  --rounds N       Rounds of each trial, in place of its own number
  --minutes N      The length of the memory row; default 30
  --together       Run the players at once in rows that the processor does not decide
  --out DIR        For the JSON and the plots; default target/bench/results
  --report         Only print the table and draw the plots of what is in DIR`;

/** The link's record has room for an hour. */
const MAX_MINUTES = 55;
const MAX_ROUNDS = 100;

export function choice(list, known) {
  const names = list?.split(',') ?? Object.keys(known);
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of ${Object.keys(known).join(', ')}`);
  return names;
}

export function count(text, most) {
  if (!/^\d+$/.test(text) || text < 1 || text > most) throw new Error(`"${text}" is not a number from 1 to ${most}`);
  return Number(text);
}

export function readOptions() {
  const typed = (type, names) => names.map((name) => [name, { type }]);
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: Object.fromEntries([
      ...typed('string', ['rows', 'match', 'players', 'codecs', 'rounds', 'minutes', 'out']),
      ...typed('boolean', ['together', 'report', 'help']),
    ]),
  });
  if (!values.report && !values.help && positionals.length !== 2) throw new Error(`give footage and traces\n${USAGE}`);
  return {
    ...values,
    footage: positionals[0],
    traces: positionals[1],
    rows: choice(values.rows, ROWS),
    players: choice(values.players, PLAYERS),
    rounds: values.rounds && count(values.rounds, MAX_ROUNDS),
    minutes: count(values.minutes ?? '30', MAX_MINUTES),
    out: values.out ?? path.join(WORK, 'results'),
  };
}
