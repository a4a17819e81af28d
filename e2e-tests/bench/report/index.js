import fs from 'node:fs';
import path from 'node:path';
import { plots } from './plots.js';
import { linkTable, targetTable } from './table.js';

/** Draws the plots of all the results in a folder, and gives their tables. */
export function report(folder) {
  const files = fs.readdirSync(folder).filter((name) => name.endsWith('.json')).sort();
  const results = files.map((name) => JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8'))).filter(({ trial }) => trial);
  for (const [name, svg] of plots(results)) fs.writeFileSync(path.join(folder, `${name}.svg`), svg);
  return `${targetTable(results)}\n\n${linkTable(results)}`;
}
