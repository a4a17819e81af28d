/** @import { Row } from './history.js' */
import { PANELS } from './signals.js';

/** A minute of reports. */
const SHOWN_ROWS = 240;
const SVG = 'http://www.w3.org/2000/svg';

/** @param {number | string} value */
const short = (value) => (typeof value === 'number' ? String(Number(value.toPrecision(value < 1 ? 2 : 3))) : value);

/** One panel's last minute as a strip chart, with its latest values above it and a mark at each guard event. */
export class Plot {
  figure = document.createElement('figure');
  #index;
  #top = document.createElement('small');
  #marks = document.createElementNS(SVG, 'path');
  #traces;

  /** @param {number} index The panel's. */
  constructor(index) {
    this.#index = index;
    const title = document.createElement('figcaption');
    const legend = document.createElement('p');
    const chart = document.createElementNS(SVG, 'svg');
    title.append(PANELS[index].name, this.#top);
    chart.setAttribute('viewBox', `0 0 ${SHOWN_ROWS - 1} 100`);
    chart.setAttribute('preserveAspectRatio', 'none');
    chart.ariaHidden = 'true';
    chart.append(this.#marks);
    this.#traces = PANELS[index].traces.map(([name]) => ({
      name,
      label: legend.appendChild(document.createElement('span')),
      line: chart.appendChild(document.createElementNS(SVG, 'polyline')),
    }));
    this.figure.append(title, legend, chart);
  }

  /** @param {Row[]} history */
  draw(history) {
    const { name: panel, least, unit, levels } = PANELS[this.#index];
    const rows = history.slice(-SHOWN_ROWS);
    const first = SHOWN_ROWS - rows.length;
    const height = (/** @type {number | string} */ value) => levels?.indexOf(`${value}`) ?? Number(value);
    const samples = rows.map(({ values }) => values[this.#index]);
    const highest = Math.max(least, ...samples.flat().map(height)) * 1.05;
    const step = 10 ** Math.floor(Math.log10(highest));
    const top = levels ? highest : Math.ceil(highest / step) * step;
    this.#top.textContent = levels ? '' : `0 to ${short(top)} ${unit}`;
    this.#traces.forEach(({ name, label, line }, trace) => {
      label.textContent = `${name} ${short(samples.at(-1)?.[trace] ?? 0)}`;
      const points = samples.map((values, at) => `${first + at},${(99 - (98 * height(values[trace])) / top).toFixed(1)}`);
      line.setAttribute('points', points.join(' '));
    });
    const marks = rows.map(({ events }, at) => (events.some((event) => event.panel === panel) ? `M${first + at} 0v100` : ''));
    this.#marks.setAttribute('d', marks.join(''));
  }
}
