// The rows. Each gives its trials: what to play, and how many rounds of it.
//
// A trial is `together` if the processor does not decide it, so that the players may run at once on separate links.

import { LINKS, chooseTraces } from '../links.js';
import { PLAYERS } from '../players.js';
import { cpu, memory } from './cost.js';
import { seek } from './seek.js';
import { amongViewers, withTcp } from './share.js';
import { start, watch } from './watch.js';

const TRACES = 5;
const TRACE_SECONDS = 300;

/** The first round is watched to its end; the others only time the start. */
const starts = (name, seconds, rounds) => () => [
  { name, rounds, play: (testbed, round) => (round === 0 ? watch : start)(testbed, LINKS[name], seconds) },
];
const sharing = (controller) => () => [
  { name: controller, rounds: 1, together: true, play: (testbed) => withTcp(testbed, controller) },
];

export const ROWS = {
  clean: starts('clean', 15, 5),
  far: starts('far', 20, 3),
  thin: starts('thin', 30, 3),
  seek: () => [{ name: 'seek', rounds: 3, play: seek }],
  lossy: () => [{ name: 'lossy', rounds: 3, play: (testbed) => watch(testbed, LINKS.lossy, 25) }],
  cliff: () => [{ name: 'cliff', rounds: 1, play: (testbed) => watch(testbed, LINKS.cliff, 28, { audio: true }) }],
  traces: ({ traces }) =>
    chooseTraces(traces, TRACES).map(({ name, link }) => (
      { name: `trace-${name}`, rounds: 1, together: true, players: Object.keys(PLAYERS), play: (testbed) => watch(testbed, link, TRACE_SECONDS, { light: true }) }
    )),
  cpu: () => [{ name: 'cpu', rounds: 3, play: cpu }],
  cubic: sharing('cubic'),
  bbr: sharing('bbr'),
  viewers: () => [{ name: 'viewers', rounds: 1, play: amongViewers }],
  memory: ({ minutes }) => [{ name: 'memory', rounds: 1, together: true, play: (testbed) => memory(testbed, minutes) }],
};
