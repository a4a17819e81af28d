// The pieces of the scope's forms.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/**
 * @param {Element} parent
 * @param {string} legend
 */
export function addGroup(parent, legend) {
  const group = add(parent, 'fieldset');
  add(group, 'legend', { textContent: legend });
  return group;
}

/**
 * A slider that moves through `stops`, and names the one that it is on.
 * @template Stop
 * @param {Element} group
 * @param {{name: string, stops: Stop[], describe: (stop: Stop) => string, choose: (stop: Stop) => void}} slider
 * @returns {(stop: Stop) => void} Sets the slider without calling `choose`. A value between stops changes only its label.
 */
export function addSlider(group, { name, stops, describe, choose }) {
  const label = add(group, 'label');
  add(label, 'span', { textContent: name });
  const input = add(label, 'input', { type: 'range', name, min: '0', max: `${stops.length - 1}` });
  const reading = add(label, 'span', { ariaHidden: 'true' });
  const move = (/** @type {Stop} */ stop) => {
    if (stops.includes(stop)) input.valueAsNumber = stops.indexOf(stop);
    reading.textContent = input.ariaValueText = describe(stop);
  };
  input.oninput = () => {
    move(stops[input.valueAsNumber]);
    choose(stops[input.valueAsNumber]);
  };
  return move;
}
