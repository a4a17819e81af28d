// Live figures, and plots of the loops' signals.

/** @import { WeirPlayer } from '../element/player.js' */
import { Plot } from './plot.js';
import { FIGURES, PANELS } from './signals.js';
import SCOPE_STYLE from './style.css?text';

/**
 * Records all the time, and draws only while `panel` is open.
 * @param {WeirPlayer} player
 * @param {HTMLDetailsElement} panel
 */
export function addScope(player, panel) {
  document.head.appendChild(document.createElement('style')).textContent = SCOPE_STYLE;
  const list = panel.appendChild(document.createElement('dl'));
  const cells = FIGURES.map(([name]) => {
    const entry = list.appendChild(document.createElement('div'));
    entry.appendChild(document.createElement('dt')).textContent = name;
    return entry.appendChild(document.createElement('dd'));
  });
  const plots = PANELS.map((signals) => new Plot(signals));
  const grid = panel.appendChild(document.createElement('div'));
  grid.className = 'plots';
  grid.append(...plots.map(({ figure }) => figure));
  panel.hidden = false;

  player.addEventListener('stats', () => {
    const { stats } = player;
    if (!stats) return;
    PANELS.forEach(({ traces }, index) => plots[index].add(traces.map(([, signal]) => signal(stats, player))));
    if (!panel.open || document.hidden) return;
    FIGURES.forEach(([, figure], index) => (cells[index].textContent = String(figure(stats))));
    for (const plot of plots) plot.draw();
  });
}
