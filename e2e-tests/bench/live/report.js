// The live benchmark's figures, as Markdown tables.

import { markdown, show } from '../report/table.js';
import { PLAYERS } from './players.js';
import { ROWS } from './rows.js';

const figure = (name, decimals = 0, unit = 1) => (figures) => show(Number.isNaN(figures[name] + 0) ? undefined : figures[name] * unit, decimals);
const JOIN = { 'First picture, s': figure('joinSeconds', 2) };
const PICTURE = { 'Frames a second': figure('fps', 1), 'Height, lines': figure('meanLines') };
const DELAY = { 'Median, ms': figure('medianMs'), '95th percentile, ms': figure('p95Ms') };
const GAPS = { 'Audio gaps, ms': (figures) => figure('silentMs')(figures) + (figures.concealedMs >= 1 ? ` (${figure('concealedMs')(figures)} concealed)` : '') };
const lipSync = (figures) => (figures.audioDelaysMs?.length ? `${figure('lipSyncMs')(figures)} (${[Math.min, Math.max].map((end) => show(end(...figures.audioDelaysMs), 0)).join(' to ')})` : '–');

/** For each table: which rows it has, and its columns. */
const TABLES = [
  [(row) => !row.recorded && !row.targetMs, { ...DELAY, 'Frozen, s': figure('frozenSeconds', 1), ...PICTURE, ...GAPS, 'Audio after video, ms': lipSync, ...JOIN }],
  [(row) => row.recorded, { ...PICTURE, ...GAPS, ...JOIN, 'The origin’s cores': figure('cores', 2) }],
  [(row) => row.targetMs, { ...DELAY, 'On time, %': figure('onTimeShare', 1, 100), 'Restored after, s': figure('restoredSeconds', 1) }],
];

/** Each result has the names of its `row` and its `player`, and its `figures`. */
export function tables(results) {
  return TABLES.flatMap(([holds, columns]) => {
    const lines = results.filter(({ row }) => holds(ROWS[row])).map(({ row, player, figures }, index, all) => [
      row === all[index - 1]?.row ? '' : `\`${row}\``,
      PLAYERS[player].name,
      ...Object.values(columns).map((cell) => cell(figures)),
    ]);
    return lines.length ? [markdown(['Row', 'Player', ...Object.keys(columns)], lines)] : [];
  }).join('\n\n');
}
