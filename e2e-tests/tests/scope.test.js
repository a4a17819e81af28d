import assert from 'node:assert/strict';
import { CLIP } from '../harness/footage.js';
import { assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();

/** Moves one of the scope's sliders by the keyboard. */
async function slide(viewer, name, ...keys) {
  await viewer.page.focus(`#scope input[name="${name}"]`);
  for (const key of keys) await viewer.page.keyboard.press(key);
}

/** Presses the export button, and gives the file's rows as objects. */
async function exported(viewer) {
  const csv = await viewer.run(() => new Promise((resolve) => {
    HTMLAnchorElement.prototype.click = function read() {
      resolve(fetch(this.href).then((response) => response.text()));
    };
    document.querySelector('#scope button').click();
  }));
  const [heads, ...rows] = csv.trim().split('\r\n').map((line) => line.split(','));
  assert.ok(rows.every((row) => row.length === heads.length));
  return rows.map((row) => Object.fromEntries(heads.map((head, index) => [head, row[index]])));
}

test('the scope changes the player while it plays, marks the guards that fire, and exports it all', async (t) => {
  // Filling the buffer saturates this link. On a faster one, SCP need never leave slow start.
  const viewer = await visit(t, '/watch/clip', { link: { kbps: 2000, rttMs: 40 }, viewport: { width: 900, height: 700 } });
  await viewer.until('document.querySelector("#scope polyline")');
  await slide(viewer, 'Deep target', 'Home');
  await viewer.until(`player.stats.target === 3 && probe.frames.at(-1).height === ${CLIP.height}`);

  await slide(viewer, 'Most frames', 'Home', 'ArrowRight', 'ArrowRight');
  await slide(viewer, 'Most lines', 'Home');
  await viewer.until('probe.frames.at(-1).height === 144');
  await viewer.until('player.stats.displayRate < 12', 15);
  const thinned = await viewer.record(2);
  assertTiming(t, thinned.fps, 8, 12, 'the frame rate');
  assert.ok(await viewer.run('[...document.querySelectorAll("#scope path")].some((marks) => marks.getAttribute("d"))'));

  const rows = await exported(viewer);
  const column = (head) => rows.map((row) => row[head]);
  assert.match(column('Guard events').join(), /QoS feedback asks for 144 lines.*Switched to 144 lines/);
  assert.match(column('Guard events').join(), /on 144 lines: the size on screen or a setting calls for it/);
  assert.deepEqual(['low', 'target', 'high'].map((mark) => column(`Buffer: ${mark} (s)`).at(-1)), ['2.5', '3', '4']);
  assertTiming(t, Math.max(...column('Delay: round trip (ms)')), 40, 400, 'the round trip');
  assert.ok(column('Rate control: state').includes('steady'));
});
