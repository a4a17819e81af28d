// The library page. It keeps up with the origin, and makes cards only for the titles that have been scrolled to.

/** @import { Listing } from './card.js' */
import { sleep } from '../api/request.js';
import { refusalOf } from '../api/title.js';
import { Card, pathOf } from './card.js';

const CARDS_A_PAGE = 60;
const POLL_MS = 1000;
/** The list is fetched at every other poll, or less often if that would exceed this rate. */
const LIST_BYTES_A_SECOND = 100_000;
const LIST_TIMEOUT_MS = 60_000;
/** Between fetches of the list, the progress of up to this many titles is polled one by one. */
const MAX_FOLLOWED = 4;

const find = (/** @type {string} */ selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const search = /** @type {HTMLInputElement} */ (find('input'));
const plain = (/** @type {string} */ text) => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

/** @type {{title: Listing, key: string}[] | undefined} */
let entries;
/** @type {Map<string, Card>} */
let cards = new Map();
let limit = CARDS_A_PAGE;
let trouble = '';

const more = new IntersectionObserver((changes) => {
  if (!changes.at(-1)?.isIntersecting) return;
  limit += CARDS_A_PAGE;
  draw();
}, { rootMargin: '600px' });

function draw() {
  const words = plain(search.value).split(/\s+/);
  const matches = entries?.filter(({ key }) => words.every((word) => key.includes(word))) ?? [];
  const [list, before] = [find('ul'), cards];
  cards = new Map(matches.slice(0, limit).map(({ title }) => {
    const card = before.get(title.id) ?? new Card(title.id);
    card.show(title);
    return [title.id, card];
  }));
  // Cards that stay are not moved, since that would take the keyboard's focus from them.
  for (const [id, { item }] of before) if (!cards.has(id)) item.remove();
  let next = list.firstChild;
  for (const { item } of cards.values()) {
    if (item === next) next = item.nextSibling;
    else list.insertBefore(item, next);
  }
  more.disconnect();
  if (matches.length > limit) more.observe(find('footer'));
  describe(matches.length);
}

/** @param {number} matching */
function describe(matching) {
  const count = (/** @type {string[]} */ ...states) => entries?.filter(({ title }) => states.includes(title.state)).length;
  /** @type {[number | undefined, string][]} */
  const counts = [[entries?.length, entries?.length === 1 ? 'title' : 'titles'], [count('waiting', 'encoding'), 'being prepared'], [count('failed'), 'failed']];
  find('h1 small').textContent = counts.flatMap(([number, what]) => (number ? [`${number.toLocaleString('en')} ${what}`] : [])).join(' · ');
  const none = entries?.length ? 'No title matches.' : 'The library is empty. Put videos in a folder that “weir serve” was given.';
  const status = trouble || (entries && !matching ? none : '');
  if (status !== find('p').textContent) find('p').textContent = status;
}

/** Gives the list's size in bytes. */
async function fetchList() {
  const response = await fetch(pathOf('/api/titles', ''), { cache: 'no-cache', signal: AbortSignal.timeout(LIST_TIMEOUT_MS) });
  const refusal = await refusalOf(response);
  trouble = refusal?.message ?? '';
  const text = refusal ? 'null' : await response.text();
  entries = JSON.parse(text)?.map((/** @type {Listing} */ title) => ({ title, key: plain(title.id) }));
  return text.length;
}

function followEncoding() {
  const busy = entries?.filter(({ title }) => title.state === 'encoding' && cards.has(title.id)).slice(0, MAX_FOLLOWED) ?? [];
  return Promise.allSettled(busy.map(async (entry) => {
    entry.title = await (await fetch(pathOf('/api/titles/', entry.title.id), { signal: AbortSignal.timeout(2 * POLL_MS) })).json();
  }));
}

async function keepUp() {
  for (let listAt = 0; ; await sleep(POLL_MS)) {
    if (document.hidden && entries) continue;
    if (performance.now() < listAt) await followEncoding();
    else {
      const bytes = await fetchList().catch(() => void (trouble = 'The origin does not answer. Trying again…'));
      listAt = performance.now() + Math.max(1.5 * POLL_MS, (1000 * (bytes ?? 0)) / LIST_BYTES_A_SECOND);
    }
    draw();
  }
}

search.oninput = () => {
  limit = CARDS_A_PAGE;
  draw();
};
find('header a').setAttribute('href', pathOf('/', ''));
keepUp();
fetch('api/transport').then(async (response) => (find('#publish').hidden = !(await response.json()).whip)).catch(() => {});
