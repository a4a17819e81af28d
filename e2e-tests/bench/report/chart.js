// Line charts as SVG, side by side.

const PANEL = { width: 300, height: 190, left: 44, right: 12, top: 42, bottom: 34 };
const COLUMNS = 3;
const COLOURS = ['#0b6bcb', '#d9730d', '#2e8540', '#8e44ad'];

/** Round steps from zero that reach `most`. */
function ticks(most) {
  const rough = (most || 1) / 5;
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  return Array.from({ length: Math.ceil((most || 1) / step) + 1 }, (_, index) => +(index * step).toPrecision(3));
}

const escaped = (words) => String(words).replace(/[<&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const text = (x, y, words, more = '') => `<text x="${x}" y="${y}" ${more}>${escaped(words)}</text>`;

/** `lines` maps each name to its `[x, y]` points. A `y` of `null` breaks the line. */
function panel({ title, unit, lines }, index) {
  const { width, height, left, right, top, bottom } = PANEL;
  const [xs, ys] = [0, 1].map((axis) => ticks(Math.max(...Object.values(lines).flat().map((point) => point[axis]))));
  const x = (value) => +(left + (value / xs.at(-1)) * (width - left - right)).toFixed(1);
  const y = (value) => +(height - bottom - (value / ys.at(-1)) * (height - top - bottom)).toFixed(1);
  const stroke = (points) =>
    points.map(([px, py], at) => (py === null ? '' : `${(points[at - 1]?.[1] ?? null) === null ? 'M' : 'L'}${x(px)} ${y(py)}`)).join('');
  return [
    `<g transform="translate(${(index % COLUMNS) * width} ${Math.floor(index / COLUMNS) * height})">`,
    text(left, 16, title, 'font-weight="bold"'),
    ...ys.map((tick) => `<path d="M${left} ${y(tick)}H${width - right}" stroke="#ddd"/>${text(left - 5, y(tick) + 4, tick, 'text-anchor="end"')}`),
    ...xs.map((tick) => text(x(tick), height - bottom + 14, tick, 'text-anchor="middle"')),
    text(x(xs.at(-1) / 2), height - 6, unit, 'text-anchor="middle"'),
    ...Object.entries(lines).flatMap(([name, points], line) => [
      `<path d="${stroke(points)}" fill="none" stroke="${COLOURS[line]}" stroke-width="${line ? 1.5 : 2.5}"/>`,
      text(left + line * 60, 31, name, `fill="${COLOURS[line]}"`),
    ]),
    '</g>',
  ].join('\n');
}

export function chart(panels) {
  const size = `width="${Math.min(panels.length, COLUMNS) * PANEL.width}" height="${Math.ceil(panels.length / COLUMNS) * PANEL.height}"`;
  const body = panels.map(panel).join('\n');
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="11">\n<rect ${size} fill="#fff"/>\n${body}\n</svg>\n`;
}
