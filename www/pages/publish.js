// The page that goes live from a camera or a screen. The key stays in its field, and leaves only in a header.

/** @import { Phase } from '../publish/broadcast.js' */
/** @import { PublishError } from '../publish/whip.js' */
import { Broadcast } from '../publish/broadcast.js';
import { Capture, listDevices } from '../publish/capture.js';
import { WhipSession, refusal, videoCodecs } from '../publish/whip.js';
import { addCopying } from './copy.js';

const FIGURES_MS = 1000;
const BADGES = { off: 'Off the air', connecting: 'Connecting…', live: 'Live', reconnecting: 'Reconnecting…' };
/** @type {Record<string, string>} */
const LIMITS = { bandwidth: 'held back by the network', cpu: 'held back by the processor' };

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const [nameField, keyField, linkField] = ['name', 'key', 'link'].map((id) => /** @type {HTMLInputElement} */ (byId(id)));
const [cameras, microphones] = ['camera', 'microphone'].map((id) => /** @type {HTMLSelectElement} */ (byId(id)));
const preview = /** @type {HTMLVideoElement} */ (byId('preview'));
const warn = (text = '') => void (byId('trouble').textContent = text);
const addressOf = (/** @type {string} */ route) => new URL(route + encodeURIComponent(nameField.value), location.href).href;

/** @type {Broadcast | undefined} */
let broadcast;
/** @type {Phase | 'off'} */
let phase = 'off';
let sent = { bytes: 0, at: 0 };

const capture = new Capture((source) => {
  if (source !== 'microphone') stop();
  warn(source === 'screen' ? 'The screen is no longer shared.' : `The ${source} was disconnected. Choose another.`);
  showCapture();
});

async function openVideo() {
  await (cameras.value === 'screen' ? capture.open('screen', '') : capture.open('camera', cameras.value));
}

async function openAudio() {
  await (microphones.value === 'none' ? capture.close('audio') : capture.open('microphone', microphones.value));
}

async function openMissing() {
  if (!capture.track('video')) await openVideo();
  if (!capture.track('audio')) await openAudio();
}

/**
 * Opens devices, and shows and sends what it got. Gives whether all went well.
 * @param {() => Promise<void>} open
 */
async function change(open) {
  warn();
  const isOpen = await open().then(() => true, ({ message }) => warn(message));
  await showCapture();
  // A session that is closing refuses, and the next one takes the stream as it is then.
  await broadcast?.session?.send(capture.stream).catch(() => {});
  return isOpen;
}

async function showCapture() {
  const video = capture.track('video');
  preview.srcObject = video ? new MediaStream([video]) : null;
  byId('start').hidden = Boolean(video);
  await Promise.all([listDevices(cameras, 'videoinput', video), listDevices(microphones, 'audioinput', capture.track('audio'))]);
}

/** @param {Phase | 'off'} next */
function show(next, trouble = '') {
  document.body.dataset.phase = phase = next;
  byId('badge').textContent = BADGES[phase];
  byId('go').textContent = phase === 'off' ? 'Go live' : 'Stop';
  byId('figures').textContent = '';
  nameField.readOnly = keyField.readOnly = phase !== 'off';
  document.title = `${phase === 'off' ? 'Go live' : BADGES[phase]} · Weir`;
  warn(trouble);
}

async function goLive() {
  const mine = (broadcast = new Broadcast());
  show('connecting');
  const isOpen = await change(openMissing);
  if (broadcast !== mine) return;
  if (!isOpen) return stop(byId('trouble').textContent ?? '');
  const dial = () => new WhipSession(addressOf('whip/'), keyField.value.trim());
  await mine.run(dial, () => capture.stream, show).catch((/** @type {PublishError} */ { message, status }) => {
    stop(status === 401 ? 'The stream key is wrong. Ask whoever runs this origin for it.' : message);
    if (status === 401) keyField.select();
  });
}

function stop(trouble = '') {
  broadcast?.stop();
  broadcast = undefined;
  show('off', trouble);
}

async function showFigures() {
  const figures = phase === 'live' && (await broadcast?.session?.figures());
  if (!figures || phase !== 'live') return;
  const { width, height, fps = 0, limit = '', bytes } = figures;
  const at = performance.now();
  const megabits = (8 * (bytes - sent.bytes)) / (at - sent.at) / 1000;
  const parts = [width && `${width}×${height}`, `${Math.round(fps)} fps`, sent.at && megabits >= 0 && `${megabits.toFixed(1)} Mbit/s`, LIMITS[limit]];
  byId('figures').textContent = parts.filter(Boolean).join(' · ');
  sent = { bytes, at };
}

function showLink() {
  linkField.value = addressOf('watch/');
  byId('watch').setAttribute('href', linkField.value);
}

/** Why this page cannot publish, if it cannot. */
function obstacle() {
  if (!navigator.mediaDevices) return 'Browsers give a camera only to a secure page. Open this one by HTTPS, or at localhost.';
  return videoCodecs().length ? '' : 'This browser cannot send H.264 video. Use Chrome, Edge or Safari, or turn on Firefox’s OpenH264 plugin.';
}

show('off', obstacle());
showLink();
addCopying(linkField);
nameField.oninput = showLink;
if (obstacle()) for (const control of [byId('start'), byId('go'), cameras, microphones]) control.toggleAttribute('disabled');
else navigator.mediaDevices.ondevicechange = showCapture;
// An origin that takes no WHIP says so before anyone has filled in the form.
fetch('whip/live').then(async (response) => response.ok || warn(refusal(response, await response.text()).message), () => {});
// Phones cannot share their screens.
if (!navigator.mediaDevices?.getDisplayMedia) cameras.querySelector('[value=screen]')?.remove();
byId('start').onclick = () => change(openMissing);
cameras.onchange = () => change(openVideo);
microphones.onchange = () => change(openAudio);
byId('form').onsubmit = (event) => {
  event.preventDefault();
  if (!broadcast) goLive();
};
// Only the button stops it, and not Enter in a field, which clicks the button too.
byId('go').onclick = (event) => {
  if (!broadcast) return;
  event.preventDefault();
  if (!(document.activeElement instanceof HTMLInputElement) || event.detail) stop();
};
addEventListener('beforeunload', (event) => broadcast && event.preventDefault());
addEventListener('pagehide', () => stop());
setInterval(showFigures, FIGURES_MS);
