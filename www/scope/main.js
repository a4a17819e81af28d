// The scope (Cen 3.4): plots of the loops' signals and guard events, with the player's parameters beside them.

/** @import { WeirPlayer } from '../element/player.js' */
import { add } from './form.js';
import { History } from './history.js';
import { addParameters } from './parameters.js';
import { Plot } from './plot.js';
import { FIGURES, PANELS } from './signals.js';
import { addSqueeze } from './squeeze.js';
import SCOPE_STYLE from './style.css?text';

const LISTED_EVENTS = 6;

/**
 * Records all the time, and draws only while `panel` is open.
 * @param {WeirPlayer} player
 * @param {HTMLDetailsElement} panel
 */
export function addScope(player, panel) {
  add(document.head, 'style', { textContent: SCOPE_STYLE });
  const forms = add(panel, 'div', { className: 'forms' });
  addParameters(forms, player);
  if (!player.transport?.kind.endsWith('hls')) addSqueeze(forms, player);
  const plots = PANELS.map((_, index) => new Plot(index));
  add(panel, 'div', { className: 'plots' }).append(...plots.map(({ figure }) => figure));
  const list = add(panel, 'dl');
  const cells = FIGURES.map(([name]) => {
    const entry = add(list, 'div');
    add(entry, 'dt', { textContent: name });
    return add(entry, 'dd');
  });
  add(panel, 'h2', { textContent: 'Guard events' });
  const log = add(panel, 'ul');
  const record = new History();
  add(panel, 'button', { type: 'button', textContent: 'Export as CSV', onclick: () => save(record.csv()) });
  panel.hidden = false;

  player.addEventListener('stats', () => {
    record.record(player);
    const { stats } = player;
    if (!stats || !panel.open || document.hidden) return;
    FIGURES.forEach(([, figure], index) => (cells[index].textContent = String(figure(stats))));
    plots.forEach(({ figure }, index) => (figure.hidden = !!PANELS[index].onlyLive && !player.live));
    for (const plot of plots) plot.draw(record.rows);
    const events = record.rows.flatMap((row) => row.events.map(({ text }) => `At ${row.stats.position.toFixed(1)} s. ${text}`));
    log.replaceChildren();
    for (const textContent of events.slice(-LISTED_EVENTS).reverse()) add(log, 'li', { textContent });
  });
}

/** @param {string} csv */
function save(csv) {
  const href = URL.createObjectURL(new Blob([csv], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: 'weir-scope.csv' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
