// Opens the page and watches.

import { TONE } from '../../harness/footage.js';
import { meanKbps } from '../links.js';
import { firstMoving, framesOf, silentSeconds, sum, watching } from '../measures.js';

/** The probe hears what goes to an `AudioContext`'s speaker, so a `<video>`'s sound is sent that way. */
function routeVideoSound() {
  const route = ({ target }) => {
    if (!(target instanceof HTMLVideoElement)) return;
    const context = new AudioContext({ sampleRate: 48000, latencyHint: 'playback' });
    context.createMediaElementSource(target).connect(context.destination);
  };
  addEventListener('loadstart', route, { capture: true, once: true });
}

async function open(stage, link, sound) {
  const tab = await stage.openTab({ probe: { sound } });
  if (sound) await tab.page.evaluateOnNewDocument(routeVideoSound);
  await stage.startLink(link);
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
export async function start(stage, link, seconds) {
  const tab = await open(stage, link, false);
  await tab.until('new Set(probe.pictures.map(({ number }) => number)).size > 5', seconds);
  return starting(tab, await tab.recording());
}

export async function watch(stage, link, seconds, { sound = false } = {}) {
  const tab = await open(stage, link, sound);
  await stage.until(seconds);
  const recording = await tab.recording(0, seconds * 1000);
  return {
    ...(await starting(tab, recording)),
    ...watching(recording),
    ...(sound && { silentSeconds: silentSeconds(recording, TONE.quiet / 3) }),
    linkKbps: meanKbps(link, seconds),
  };
}
