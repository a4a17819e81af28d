// Under `weir serve --demo`, sliders that make the origin add a rate limit, delay and loss to this viewer's link.

/** @import { WeirPlayer } from '../element/player.js' */
import { linkTo } from '../element/address.js';
import { add, addGroup, addSlider } from './form.js';

const KILOBITS = [150, 250, 400, 700, 1200, 2500, 5000, 10_000];

/**
 * Adds nothing unless the origin runs with `--demo`.
 * @param {Element} parent
 * @param {WeirPlayer} player
 */
export async function addSqueeze(parent, player) {
  if (!(await fetch(linkTo(player, '/api/demo')).then(({ ok }) => ok, () => false))) return;
  const group = addGroup(parent, 'Squeeze your link');
  parent.prepend(group);
  const link = { rate: /** @type {number | null} */ (null), delay: 0, loss: 0 };
  const note = document.createElement('p');
  // One at a time, or an older setting could arrive last.
  let sending = Promise.resolve();
  const put = async () => {
    const request = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: JSON.stringify(link) };
    const done = await fetch(linkTo(player, `/api/demo/${player.viewerToken}`), request).then(({ ok }) => ok, () => false);
    note.textContent = done ? '' : 'The origin did not take this setting. Check that it is running, and try again.';
  };
  const change = (/** @type {Partial<typeof link>} */ setting) => {
    Object.assign(link, setting);
    sending = sending.then(put);
  };
  addSlider(group, {
    name: 'Rate',
    stops: [...KILOBITS.map((rate) => rate * 1000), null],
    describe: (rate) => (rate === null ? 'no limit' : `${rate / 1e6} Mbit/s`),
    choose: (rate) => change({ rate }),
  })(link.rate);
  addSlider(group, {
    name: 'Delay',
    stops: [0, 0.02, 0.05, 0.1, 0.2, 0.4],
    describe: (delay) => `${delay * 1000} ms`,
    choose: (delay) => change({ delay }),
  })(link.delay);
  addSlider(group, {
    name: 'Loss',
    stops: [0, 0.01, 0.02, 0.05, 0.1, 0.2],
    describe: (loss) => `${Math.round(loss * 100)}%`,
    choose: (loss) => change({ loss }),
  })(link.loss);
  add(group, 'p', { textContent: 'A deep buffer hides a bad link for half a minute. Seek, or make it jitter-sized.' });
  group.append(Object.assign(note, { role: 'alert' }));
}
