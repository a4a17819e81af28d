// The library page. It shows one folder or a search, keeps up with the origin, and makes cards only as they are scrolled to.

/** @import { Card, Listing } from './card.js' */
/** @import { Folder } from './folders.js' */
import { savedPositions } from '../api/positions.js';
import { sleep } from '../api/request.js';
import { refusalOf } from '../api/title.js';
import { Shelf, folderLink, pathOf, titleCount } from './card.js';
import { contentsOf, folderName, trailOf } from './folders.js';

const CARDS_A_PAGE = 60;
const POLL_MS = 1000;
/** The list is fetched at every other poll, or less often if that would exceed this rate. */
const LIST_BYTES_A_SECOND = 100_000;
const LIST_TIMEOUT_MS = 60_000;
/** Between fetches of the list, the progress of up to this many titles is polled one by one. */
const MAX_FOLLOWED = 4;
/** Of the titles that the viewer has begun, so many are offered at the top. */
const MAX_BEGUN = 4;

const find = (/** @type {string} */ selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const search = /** @type {HTMLInputElement} */ (find('input'));
const plain = (/** @type {string} */ text) => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

/** @type {{title: Listing, key: string}[] | undefined} */
let entries;
const [shelf, begunShelf] = [new Shelf(find('#titles')), new Shelf(find('#begun'))];
/** The open folder's path. */
let opened = '';
let limit = CARDS_A_PAGE;
let trouble = '';

const more = new IntersectionObserver((changes) => {
  if (!changes.at(-1)?.isIntersecting) return;
  limit += CARDS_A_PAGE;
  draw();
}, { rootMargin: '600px' });

function draw() {
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  const matches = entries?.filter(({ title, key }) => title.id.startsWith(opened) && words.every((word) => key.includes(word))).map(({ title }) => title) ?? [];
  const { folders, titles } = words.length ? { folders: [], titles: matches } : contentsOf(matches, opened);
  const positions = savedPositions();
  const ofTitle = (/** @type {Listing} */ title) =>
    ({ href: pathOf('/watch/', title.id), show: (/** @type {Card} */ card) => card.show(title, title.id.slice(opened.length), positions.get(title.id)) });
  const ofFolder = (/** @type {Folder} */ folder) =>
    ({ href: folderLink(folder.path), show: (/** @type {Card} */ card) => card.showFolder(folder, folderName(folder.path)) });
  const all = [...titles.filter(({ live }) => live), ...folders, ...titles.filter(({ live }) => !live)];
  shelf.fill(all.slice(0, limit).map((item) => ('id' in item ? ofTitle(item) : ofFolder(item))));

  const begun = new Map(words.length ? [] : matches.filter(({ id }) => positions.has(id)).map((title) => [title.id, title]));
  begunShelf.fill([...positions.keys()].flatMap((id) => begun.get(id) ?? []).slice(0, MAX_BEGUN).map(ofTitle));
  find('section').hidden = !begun.size;
  more.disconnect();
  if (all.length > limit) more.observe(find('footer'));
  describe(all.length);
}

/** @param {number} shown */
function describe(shown) {
  const within = entries?.filter(({ title }) => title.id.startsWith(opened)) ?? [];
  const count = (/** @type {string[]} */ ...states) => within.filter(({ title }) => states.includes(title.state)).length;
  /** @type {[number, string][]} */
  const counts = [[count('waiting', 'encoding'), 'being prepared'], [count('failed'), 'failed']];
  const notes = counts.flatMap(([number, what]) => (number ? [`${number.toLocaleString('en')} ${what}`] : []));
  find('h1 small').textContent = within.length ? [titleCount(within.length), ...notes].join(' · ') : '';
  const empty = opened ? 'This folder holds no titles.' : 'The library is empty. Put videos in a folder that “weir serve” was given.';
  const status = trouble || (entries && !shown ? (within.length ? 'No title matches.' : empty) : '');
  if (status !== find('p').textContent) find('p').textContent = status;
}

/** Shows the folder that the page's URL names. */
function openFolder() {
  const named = new URLSearchParams(location.search).get('folder');
  [opened, limit, search.value] = [named ? `${named}/` : '', CARDS_A_PAGE, ''];
  const step = (/** @type {string} */ path) => {
    const name = folderName(path) || 'Library';
    return path === opened ? [name] : [Object.assign(document.createElement('a'), { href: folderLink(path), textContent: name }), ' / '];
  };
  find('h1 span').replaceChildren(...['', ...trailOf(opened)].flatMap(step));
  document.title = opened ? `${folderName(opened)} · Weir` : 'Weir';
  draw();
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
  const busy = entries?.filter(({ title }) => title.state === 'encoding' && shelf.has(title.id)).slice(0, MAX_FOLLOWED) ?? [];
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
// A folder opens without a new page, which would fetch the whole list again.
find('main').onclick = (event) => {
  const link = /** @type {Element} */ (event.target).closest('a');
  if (link?.pathname !== location.pathname || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  history.pushState(null, '', link.href);
  openFolder();
  scrollTo(0, 0);
};
onpopstate = openFolder;
openFolder();
keepUp();
fetch('api/transport').then(async (response) => (find('#publish').hidden = !(await response.json()).whip)).catch(() => {});
