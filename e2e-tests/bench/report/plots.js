// The plots of each trial's first round.

import { NAMES } from '../players.js';
import { chart } from './chart.js';

const firstRounds = ({ players }) => Object.entries(players).map(([player, [run]]) => [NAMES[player], run]);
const compared = (title, unit) => (result) => [
  { title: title(result), unit, lines: Object.fromEntries(firstRounds(result).map(([name, run]) => [name, run.series])) },
];
const heightShown = compared(({ trial }) => `${trial.replace(/^trace-/, '')}: lines`, 'seconds since navigation');

function rates(result) {
  const alone = result.trial === 'viewers';
  return firstRounds(result).map(([name, { series }]) => ({
    title: `${name}${alone ? ', four viewers' : ` and TCP ${result.trial}`}: kbit/s`,
    unit: 'seconds',
    lines: Object.fromEntries(series.map((points, index) => [alone ? `viewer ${index + 1}` : [name, 'TCP'][index], points])),
  }));
}

const hasPoints = ({ lines }) => Object.values(lines).some((points) => points.length);

const PLOTS = {
  links: [/^(clean|far|thin|lossy|cliff)$/, heightShown],
  traces: [/^trace-/, heightShown],
  sharing: [/^(cubic|bbr|viewers)$/, rates],
  memory: [/^memory$/, compared(() => 'Browser memory: MB', 'minutes')],
};

/** `[name, SVG]` for each plot that there are results for. */
export function plots(results) {
  return Object.entries(PLOTS).flatMap(([name, [trials, panelsOf]]) => {
    const panels = results.filter(({ trial }) => trials.test(trial)).flatMap(panelsOf).filter(hasPoints);
    return panels.length ? [[name, chart(panels)]] : [];
  });
}
