import assert from 'node:assert/strict';
import { FPS } from '../harness/footage.js';
import { SHOWN_SLIDE, SLIDES, lectureFolder } from '../harness/lecture.js';
import { assertNoSilence, assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const NARROW = { kbps: 700, rttMs: 40, queueBytes: 30_000, sharedWithTcp: true };

/** Notes each change of slide, with the frame that was on screen. */
const WATCH = `window.changes = [];
  (function look() {
    const slide = ${SHOWN_SLIDE};
    if (!Object.is(slide, changes.at(-1)?.slide)) changes.push({ slide, frame: probe.frames.at(-1)?.number });
    requestAnimationFrame(look);
  })()`;

const boxes = (viewer) => viewer.run(() => ['slide', 'picture'].map((part) => window.player.shadowRoot.querySelector(`[part=${part}]`).getBoundingClientRect().toJSON()));

test('on a narrow link slides come one at a time and in time, the sound is unbroken, and a seek finds the right one', async (t) => {
  const viewer = await visit(t, '/watch/lecture', { flags: [lectureFolder()], link: NARROW, viewport: { width: 900, height: 700 } });
  await viewer.run(WATCH);
  const heard = await viewer.until('probe.audio.at(-1)?.peak > 0.05', 20);
  await viewer.until('player.currentTime > 10.3', 20);

  const recording = await viewer.since(heard);
  const changes = (await viewer.run('changes')).filter(({ slide }) => slide > 0);
  const lateness = changes.map(({ slide, frame }) => +(frame / FPS - SLIDES[slide][1]).toFixed(2));
  t.diagnostic(`slides were ${lateness} s late; the longest hold was ${Math.round(recording.longestHoldMs)} ms`);
  assert.deepEqual(changes.map(({ slide }) => slide), [1, 2, 3]);
  for (const seconds of lateness) assertTiming(t, seconds, -0.15, 0.25, 'a slide’s lateness');
  assertNoSilence(t, recording);
  assertTiming(t, recording.stats.at(-1).stalls, 0, 0, 'the number of stalls');
  recording.assertInOrder();
  const pieces = await viewer.run(() => performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('.jpg')).map((entry) => entry.toJSON()));
  assert.ok(pieces.length > 4 && pieces.slice(1).every(({ startTime }, index) => startTime >= pieces[index].responseEnd));
  assert.equal(await viewer.run('player.shadowRoot.querySelector("[part=slide] img").alt'), `Slide 4 of ${SLIDES.length}: <b>Results`);
  const [slide, video] = await boxes(viewer);
  assert.ok(slide.width > 2 * video.width && slide.right <= video.left + 1, 'side by side');

  // Neither slide is cached. While each loads, no other slide may be shown in its place.
  for (const [seconds, number] of [[19.5, 11], [1, 0]]) {
    await viewer.run(`player.pause(), player.currentTime = ${seconds}`);
    assert.ok(await viewer.run(`Number.isNaN(${SHOWN_SLIDE}) || ${SHOWN_SLIDE} === ${number}`));
    await viewer.until(`${SHOWN_SLIDE} === ${number}`);
  }
  await viewer.page.keyboard.press('PageDown');
  await viewer.until(`${SHOWN_SLIDE} === 1 && player.currentTime === 6`);

  await viewer.page.setViewport({ width: 360, height: 740 });
  await viewer.until('player.shadowRoot.querySelector("[part=picture]").clientWidth === 360 && player.clientHeight > 400');
  const [above, below] = await boxes(viewer);
  assert.ok(above.width === 360 && above.height > 195 && above.bottom <= below.top + 1, 'one above the other');
  await viewer.run('player.setAttribute("slides", "off")');
  await viewer.until('player.clientHeight < 210 && player.shadowRoot.querySelector("[part=slide]").hidden');
});
