import assert from 'node:assert/strict';
import path from 'node:path';
import { assertAccessible } from '../harness/accessibility.js';
import { launchChromium } from '../harness/browser.js';
import { FPS, cells, titleFolder } from '../harness/footage.js';
import { startOrigin } from '../harness/origin.js';
import { installProbe } from '../harness/probe.js';
import { STREAM_KEY, untilState } from '../harness/publisher.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const [WIDTH, HEIGHT, SECONDS] = [256, 144, 4];
const FLAGS = ['--whip', '127.0.0.1:0', '--stream-key', STREAM_KEY];

/** A camera that shows the numbered footage in a loop, and a microphone that beeps. */
function fakeDevices() {
  const graph = `testsrc2=s=${WIDTH}x${HEIGHT}:r=${FPS}[scene];${cells(WIDTH, HEIGHT)}[cells];[scene][cells]overlay`;
  const folder = titleFolder('camera', { 'camera.y4m': ['-f', 'lavfi', '-i', graph, '-t', SECONDS, '-pix_fmt', 'yuv420p'] });
  return ['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream', `--use-file-for-fake-video-capture=${path.join(folder, 'camera.y4m')}`];
}

const visit = useBrowser(() => launchChromium({ flags: fakeDevices() }));
const textOf = (id) => `document.getElementById('${id}').textContent`;

test('the publish page takes a camera to a viewer, and dials again when the origin restarts', async (t) => {
  const studio = await visit(t, '/', { flags: FLAGS, origin: { folder: null }, viewport: { width: 360, height: 740 }, audio: false });
  const { page } = studio;
  await page.goto(studio.origin.url);
  await Promise.all([page.waitForNavigation(), page.locator('a::-p-text(Go live)').click()]);
  const urls = [];
  page.on('request', (request) => urls.push(request.url()));
  await page.locator('#name').fill('show');
  await page.type('#key', 'guess\n');
  await studio.until(`${textOf('trouble')}.includes('key is wrong') && probe.frames.length > 5`);
  await assertAccessible(studio);
  assert.equal(await studio.run('document.documentElement.scrollWidth'), 360);

  await page.keyboard.type(`${STREAM_KEY}\n`);
  await studio.until(`${textOf('badge')} === 'Live' && ${textOf('figures')}.includes('${WIDTH}×${HEIGHT}')`);
  await assertAccessible(studio);
  await untilState(studio.origin.url, 'show', 'ready');
  const viewer = Object.assign(Object.create(studio), { page: await studio.context.newPage() });
  await viewer.page.evaluateOnNewDocument(installProbe);
  await viewer.page.goto(await studio.run('document.getElementById("link").value'));
  await viewer.until('probe.frames.length > 45 && probe.audio.some(({ peak }) => peak > 0.01)', 20);
  const frames = await viewer.run('probe.frames');
  const steps = frames.slice(1).map(({ number }, at) => (number - frames[at].number + FPS * SECONDS) % (FPS * SECONDS));
  assert.ok(frames.every(({ number }) => number !== null), 'a frame is damaged');
  assert.ok(steps.every((step) => step < (FPS * SECONDS) / 2), `frames are out of order: ${steps}`);
  await viewer.page.close();

  const { port, log } = studio.origin;
  await studio.origin.stop();
  await studio.until(`${textOf('badge')}.startsWith('Reconnecting')`);
  studio.origin = await startOrigin({ flags: FLAGS, folder: null, port });
  await untilState(studio.origin.url, 'show', 'ready');
  await page.click('#go');
  await untilState(studio.origin.url, 'show', 'offline', 5);
  assert.ok(![...urls, page.url(), log()].some((text) => text.includes(STREAM_KEY)), 'the key is in a URL or the log');
});
