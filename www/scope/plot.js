/** @import { Panel } from './signals.js' */

/** A minute of reports. */
const MAX_SAMPLES = 240;
const SVG = 'http://www.w3.org/2000/svg';

/** @param {number} value */
const short = (value) => String(Number(value.toPrecision(value < 1 ? 2 : 3)));

/** One panel's recent history, as a strip chart with its latest values above it. */
export class Plot {
  figure = document.createElement('figure');
  #panel;
  #top = document.createElement('small');
  #traces;

  /** @param {Panel} panel */
  constructor(panel) {
    this.#panel = panel;
    const caption = document.createElement('figcaption');
    const chart = document.createElementNS(SVG, 'svg');
    caption.appendChild(document.createElement('b')).textContent = panel.name;
    chart.setAttribute('viewBox', `0 0 ${MAX_SAMPLES - 1} 100`);
    chart.setAttribute('preserveAspectRatio', 'none');
    chart.ariaHidden = 'true';
    this.#traces = panel.traces.map(([name]) => ({
      name,
      samples: /** @type {number[]} */ ([]),
      label: caption.appendChild(document.createElement('span')),
      line: chart.appendChild(document.createElementNS(SVG, 'polyline')),
    }));
    this.figure.append(caption, this.#top, chart);
  }

  /** @param {number[]} values One for each trace. */
  add(values) {
    this.#traces.forEach(({ samples }, index) => {
      if (samples.push(values[index]) > MAX_SAMPLES) samples.shift();
    });
  }

  draw() {
    const highest = Math.max(this.#panel.least, ...this.#traces.flatMap(({ samples }) => samples)) * 1.05;
    const step = 10 ** Math.floor(Math.log10(highest));
    const top = Math.ceil(highest / step) * step;
    this.#top.textContent = `${short(top)} ${this.#panel.unit}`;
    for (const { name, samples, label, line } of this.#traces) {
      const first = MAX_SAMPLES - samples.length;
      label.textContent = `${name} ${short(samples.at(-1) ?? 0)}`;
      line.setAttribute('points', samples.map((value, at) => `${first + at},${99 - (98 * value) / top}`).join(' '));
    }
  }
}
