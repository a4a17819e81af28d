import assert from 'node:assert/strict';
import { FPS } from '../harness/footage.js';
import { assertNoSilence, assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const DOWNLOADS = 8;

/** The bytes that the origin has sent as continuous media and as bulk. */
async function sent(origin) {
  const metrics = await (await fetch(`${origin.url}/metrics`)).text();
  return ['continuous', 'bulk'].map((name) => Number(metrics.match(new RegExp(`class="${name}"} (\\d+)`))[1]));
}

test('at the egress limit a viewer plays on, downloads give way, and a newcomer waits for room', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1', { flags: ['--egress-limit', '450k'] });
  await viewer.moving();
  const downloads = new AbortController();
  t.after(() => downloads.abort());
  for (let count = 0; count < DOWNLOADS; count++) {
    const response = await fetch(`${viewer.origin.url}/download/clip`, { signal: downloads.signal });
    response.arrayBuffer().catch(() => undefined);
  }
  // The probe follows the first player in the page, so this one goes last.
  await viewer.run('window.newcomer = document.body.appendChild(player.cloneNode()); newcomer.muted = true');
  await viewer.until("newcomer.shadowRoot.querySelector('[part=message]')?.textContent.includes('number 1 in line')");

  await viewer.record(3);
  const before = await sent(viewer.origin);
  const crowded = await viewer.record(8);
  const [continuous, bulk] = (await sent(viewer.origin)).map((bytes, index) => bytes - before[index]);
  assertTiming(t, crowded.fps, 0.9 * FPS, FPS + 1, 'frames a second');
  assertNoSilence(t, crowded);
  assertTiming(t, ((continuous + bulk) * 8) / crowded.seconds, 380e3, 500e3, 'bits a second');
  assert.ok(continuous > bulk, `${continuous} bytes of media, ${bulk} of downloads`);

  assert.equal(await viewer.run('newcomer.currentTime'), 0);
  await viewer.run('player.remove()');
  await viewer.until('newcomer.currentTime > 0.5');
});
