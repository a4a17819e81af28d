// Seeks, while playing, to the middle of a GOP that is not buffered.

import { FPS } from '../../harness/footage.js';
import { LINKS } from '../links.js';
import { firstMoving, framesOf } from '../measures.js';

const SEEK_AFTER_SECONDS = 5;
const GIVE_UP_SECONDS = 15;
const TARGET_SECONDS = 100.5;
/** Pictures from before the seek have lower numbers than this. */
const FAR = (TARGET_SECONDS / 2) * FPS;

function jump(to) {
  const { buffered } = window.player;
  if (buffered.length && buffered.end(buffered.length - 1) > to) throw new Error('the target is buffered already');
  const at = performance.now();
  window.player.currentTime = to;
  return at;
}

export async function seek(testbed) {
  const tab = await testbed.openTab({ probe: { audio: false } });
  await testbed.startLink(LINKS.plain);
  await tab.navigate();
  await testbed.until(SEEK_AFTER_SECONDS);
  const asked = await tab.page.evaluate(jump, TARGET_SECONDS);
  await tab.until(`probe.frames.at(-1)?.number > ${(TARGET_SECONDS + 1) * FPS}`, GIVE_UP_SECONDS);
  const frames = framesOf(await tab.recording(asked)).filter(({ number }) => number > FAR);
  const moving = firstMoving(frames);
  return {
    askedAt: asked,
    seekSeconds: moving && (moving - asked) / 1000,
    framesOff: frames.length ? Math.abs(frames[0].number - TARGET_SECONDS * FPS) : null,
  };
}
