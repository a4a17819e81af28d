// Opens the page and watches.

import { TONE } from '../../harness/footage.js';
import { meanKbps } from '../links.js';
import { firstMoving, framesOf, silentSeconds, sum, watching } from '../measures.js';

/** The probe hears what goes to an `AudioContext`'s speaker, so a `<video>`'s audio is sent that way. */
function routeAudio() {
  const route = ({ target }) => {
    if (!(target instanceof HTMLVideoElement)) return;
    const context = new AudioContext({ sampleRate: 48000, latencyHint: 'playback' });
    context.createMediaElementSource(target).connect(context.destination);
  };
  addEventListener('loadstart', route, { capture: true, once: true });
}

/** Two cores carry three browsers only with small windows, whose pixels are read 20 times a second. */
const LIGHT = { stride: 3, scale: 0.25 };

async function open(testbed, link, audio, { stride, scale } = {}) {
  const tab = await testbed.openTab({ probe: { audio, stride }, scale });
  if (audio) await tab.page.evaluateOnNewDocument(routeAudio);
  await testbed.startLink(link);
  await tab.navigate();
  return tab;
}

async function starting(tab, recording) {
  const frames = framesOf(recording);
  const code = (await tab.requests()).filter(({ path, from }) => !path.startsWith('/hls/') && from < (frames[0]?.at ?? Infinity));
  const moving = firstMoving(frames);
  return { startSeconds: moving && moving / 1000, codeBytes: sum(code.map(({ bytes }) => bytes)) };
}

/** Only until the picture moves, or for `seconds` if it does not. */
export async function start(testbed, link, seconds) {
  const tab = await open(testbed, link, false);
  await tab.until('new Set(probe.frames.map(({ number }) => number)).size > 5', seconds);
  return starting(tab, await tab.recording());
}

export async function watch(testbed, link, seconds, { audio = false, light = false } = {}) {
  const tab = await open(testbed, link, audio, light ? LIGHT : {});
  await testbed.until(seconds);
  const recording = await tab.recording(0, seconds * 1000);
  return {
    ...(await starting(tab, recording)),
    ...watching(recording),
    ...(light && { fps: undefined }),
    ...(audio && { silentSeconds: silentSeconds(recording, TONE.quiet / 3) }),
    linkKbps: meanKbps(link, seconds),
  };
}
