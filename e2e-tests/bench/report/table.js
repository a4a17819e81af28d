// The figures against their targets, as Markdown.

import { median } from '../../harness/recording.js';
import { mean, sum } from '../measures.js';
import { NAMES } from '../players.js';

const target = (text, met) => ({ text, met });
const atMost = (limit) => target(`≤ ${limit}`, (weir) => weir <= limit);
const atLeast = (limit) => target(`≥ ${limit}`, (weir) => weir >= limit);
const times = (factor) => (factor === 1 ? 'the best peer' : `${factor} × the best peer`);
const underPeer = (factor) => target(`≤ ${times(factor)}`, (weir, peers) => weir <= factor * Math.min(...peers));
const overPeer = (factor) => target(`≥ ${times(factor)}`, (weir, peers) => weir >= factor * Math.max(...peers));
const NONE = target('0', (weir) => weir === 0);
const worst = (values) => Math.max(...values);

/** Label, trials, figure, how runs are combined, decimals, target, and a factor for the unit. */
const MEASURES = [
  ...['clean', 'far', 'thin'].map((link) => [`First moving frame, ${link}, s`, link, 'startSeconds', median, 2, underPeer(0.6)]),
  ['Seek to moving picture, s', 'seek', 'seekSeconds', median, 2, underPeer(0.25)],
  ['Seek, frames off the target', 'seek', 'framesOff', worst, 0, NONE],
  ['Lossy, frozen, s', 'lossy', 'frozenSeconds', worst, 2, NONE],
  ['Lossy, frames a second', 'lossy', 'fps', mean, 1, atLeast(28)],
  ['Lossy, mean lines', 'lossy', 'meanLines', mean, 0, overPeer(1.3)],
  ['Cliff, frozen, s', 'cliff', 'frozenSeconds', worst, 2, NONE],
  ['Cliff, without audio, s', 'cliff', 'silentSeconds', worst, 2, NONE],
  ['Cliff, mean lines', 'cliff', 'meanLines', mean, 0, overPeer(1)],
  ['Traces, frozen in all, s', 'trace-', 'frozenSeconds', sum, 2, underPeer(1)],
  ['Traces, under 11 frames a second in all, s', 'trace-', 'jerkySeconds', sum, 1],
  ['Traces, mean lines', 'trace-', 'meanLines', mean, 0, overPeer(1)],
  ['Traces, switches a minute', 'trace-', 'switchesPerMinute', mean, 1, atMost(3)],
  ['Code before the first frame, kB gzipped', 'clean', 'codeBytes', worst, 1, atMost(100), 1e-3],
  ['Browser CPU at 720p30, % of a core', 'cpu', 'cpuPercent', median, 1, underPeer(1.2)],
  ['Browser memory, MB', 'memory', 'megabytes', mean, 0],
  ['Memory growth, MB a minute', 'memory', 'megabytesPerMinute', mean, 2, atMost(0.5)],
  ...Object.entries({ cubic: 'Cubic', bbr: 'BBR' }).flatMap(([trial, name]) => [
    [`Beside TCP ${name}, the player's share, %`, trial, 'playerShare', mean, 0, atLeast(35), 100],
    [`Beside TCP ${name}, TCP's share, %`, trial, 'tcpShare', mean, 0, atLeast(35), 100],
  ]),
  ['Four viewers, Jain index', 'viewers', 'jain', mean, 3, atLeast(0.9)],
];
const WATCHED = { startSeconds: 2, frozenSeconds: 2, jerkySeconds: 1, meanLines: 0, switchesPerMinute: 1 };

/** A figure that was never reached, such as a start, is `null`, and counts as endless. */
function figure(results, player, name, combine, unit = 1) {
  const values = results.flatMap(({ players }) => players[player] ?? []).filter((run) => name in run);
  return values.length ? combine(values.map((run) => run[name] ?? Infinity)) * unit : undefined;
}

export const show = (value, decimals) => (value === Infinity ? 'never' : (value?.toFixed(decimals) ?? '–'));
export const markdown = (head, rows) => [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function targetTable(results) {
  const rows = MEASURES.flatMap(([label, prefix, name, combine, decimals, goal, unit]) => {
    const trials = results.filter(({ trial }) => trial.startsWith(prefix));
    const figures = Object.keys(NAMES).map((player) => figure(trials, player, name, combine, unit));
    const [weir, peers] = [figures[0], figures.slice(1).filter((peer) => peer !== undefined)];
    const judged = goal && weir !== undefined && (peers.length > 0 || !goal.text.includes('peer'));
    const verdict = judged ? (goal.met(weir, peers) ? 'yes' : '**no**') : '';
    return trials.length ? [[label, ...figures.map((value) => show(value, decimals)), goal?.text ?? '', verdict]] : [];
  });
  return markdown(['Measure', ...Object.values(NAMES), 'Target', 'Met'], rows);
}

/** Each link that was watched, with a row for each player. */
export function linkTable(results) {
  const rows = results.flatMap((result) => {
    const rate = Object.values(result.players)[0][0].linkKbps;
    const figures = (player) => Object.entries(WATCHED).map(([name, decimals]) => show(figure([result], player, name, median), decimals));
    const row = (player, index) => [...(index ? ['', ''] : [result.trial, show(rate, 0)]), NAMES[player], ...figures(player)];
    return rate === undefined ? [] : Object.keys(result.players).map(row);
  });
  const head = ['Link', 'Mean kbit/s', 'Player', 'Start, s', 'Frozen, s', 'Under 11 fps, s', 'Mean lines', 'Switches a minute'];
  return rows.length ? markdown(head, rows) : '';
}
