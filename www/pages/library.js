/** @import { Rendition } from '../element/messages.js' */
import { clockText } from '../controls/format.js';

/** @typedef {{id: string, duration: number, renditions: Rendition[]}} Listing */

const find = (/** @type {string} */ selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @param {Listing} title */
function card({ id, duration, renditions }) {
  const path = id.split('/').map(encodeURIComponent).join('/');
  const item = document.createElement('li');
  const link = Object.assign(item.appendChild(document.createElement('a')), { href: `/watch/${path}` });
  const still = link.appendChild(document.createElement('div'));
  if (renditions.length) still.append(Object.assign(new Image(), { alt: '', loading: 'lazy', src: `/poster/${path}` }));
  else still.append('♪');
  still.appendChild(document.createElement('span')).textContent = clockText(duration);
  link.append(id);
  return item;
}

/** @param {Listing[]} titles */
function list(titles) {
  const cards = titles.map(card);
  const search = /** @type {HTMLInputElement} */ (find('input'));
  const filter = () => {
    cards.forEach((item, index) => (item.hidden = !titles[index].id.toLowerCase().includes(search.value.toLowerCase())));
    const none = titles.length ? 'No title matches.' : 'The library is empty. Name files or folders after “weir serve”.';
    find('p').textContent = cards.every((item) => item.hidden) ? none : '';
  };
  for (const item of cards) find('ul').append(item);
  search.oninput = filter;
  filter();
}

fetch('/api/titles')
  .then((response) => response.json())
  .then(list, () => (find('p').textContent = 'The origin does not answer. Reload the page to try again.'));
