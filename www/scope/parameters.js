// Changes the player's parameters while it plays. They are its attributes, so its own menus stay in step.

/** @import { WeirPlayer } from '../element/player.js' */
import { addGroup, addSlider } from './form.js';

const percent = (/** @type {string} */ share) => `${Math.round(100 * Number(share))}% of frames`;

/** @type {[attribute: string, name: string, stops: (string | null)[], describe: (value: string) => string][]} */
const PARAMETERS = [
  ['latency', 'Buffer form', ['low', null], (value) => (value === 'low' ? 'jitter-sized' : 'deep')],
  ['buffer', 'Deep target', ['3', '5', '10', '20', null, '40'], (seconds) => `${seconds} s`],
  ['target-latency', 'Target latency', [null, '0.2', '0.4', '0.7', '1', '2', '3'], (seconds) => `${seconds} s`],
  ['max-frame-rate', 'Most frames', ['1', '5', '10', '15', '24', '30', null], (rate) => `${rate} fps`],
  ['max-lines', 'Most lines', ['144', '240', '360', '480', '720', '1080', null], (height) => `${height} lines`],
  ['scale-down', 'Scale down at', ['0.1', '0.25', '0.5', null, '0.8'], percent],
  ['scale-up', 'Scale up at', ['0.3', '0.5', '0.7', '0.8', null], percent],
];

/**
 * @param {Element} parent
 * @param {WeirPlayer} player
 */
export function addParameters(parent, player) {
  const group = addGroup(parent, 'Player');
  const idle = player.live ? ['latency', 'buffer'] : ['target-latency'];
  for (const [attribute, name, stops, describe] of PARAMETERS.filter(([which]) => !idle.includes(which))) {
    const move = addSlider(group, {
      name,
      stops,
      describe: (value) => (value === null && attribute !== 'latency' ? 'automatic' : describe(value ?? '')),
      choose: (value) => (value === null ? player.removeAttribute(attribute) : player.setAttribute(attribute, value)),
    });
    const follow = () => move(player.getAttribute(attribute));
    new MutationObserver(follow).observe(player, { attributeFilter: [attribute] });
    follow();
  }
}
