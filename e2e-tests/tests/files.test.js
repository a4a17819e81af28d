import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { INSECURE_FLAGS, INSECURE_HOST } from '../harness/browser.js';
import { CLIP, FPS, footage } from '../harness/footage.js';
import { startOrigin } from '../harness/origin.js';
import { assertTiming, assertWithin, median } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const TIMEOUT_SECONDS = 60;
const LOOPS = 12;

/** An origin with an empty store, over a folder that `fill` is given first. */
async function startFresh(t, fill, flags) {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'weir-files-'));
  const folder = path.join(root, 'media');
  fs.mkdirSync(folder);
  fill(folder);
  const origin = await startOrigin({ flags, folder, store: path.join(root, 'store') });
  t.after(async () => {
    await origin.stop();
    fs.rmSync(root, { recursive: true });
  });
  return { ...origin, folder };
}

function makeLong(folder) {
  const input = ['-stream_loop', String(LOOPS - 1), '-i', path.join(footage(), 'clip.mkv')];
  execFileSync('ffmpeg', ['-nostdin', '-v', 'error', ...input, '-c', 'copy', path.join(folder, 'long.mkv')]);
}

for (const [transport, host] of [['WebTransport', '127.0.0.1'], ['HLS', INSECURE_HOST]]) {
  test(`a title that is not encoded yet plays over ${transport}, and seeks far ahead in sync`, async (t) => {
    const origin = await startFresh(t, makeLong, INSECURE_FLAGS);
    const viewer = await visit(t, () => `http://${host}:${origin.port}/embed/long?autoplay=1`);
    await viewer.moving(TIMEOUT_SECONDS);
    assert.equal(await viewer.run('player.transport.kind'), transport.toLowerCase());
    assertWithin(await viewer.run('player.duration'), LOOPS * CLIP.seconds - 0.1, LOOPS * CLIP.seconds + 0.1, 'the duration');

    await viewer.run(`player.currentTime = ${(LOOPS - 2) * CLIP.seconds + 70}`);
    const from = await viewer.until(`probe.frames.at(-1).number > ${70 * FPS}`, TIMEOUT_SECONDS);
    await viewer.until(`probe.frames.at(-1).number > ${74 * FPS} && probe.frames.at(-1).height === ${CLIP.height}`, TIMEOUT_SECONDS);
    const played = await viewer.since(from);
    const [time, number] = await viewer.run('player.pause(), [player.currentTime, probe.frames.at(-1).number]');
    assertTiming(t, (time % CLIP.seconds) - number / FPS, -0.5, 0.5, 'currentTime less the time on screen');
    assert.deepEqual(played.frames.filter((frame) => frame.number === null), [], 'unreadable frames');
    // The probe does not hear a video element.
    if (transport !== 'HLS') assertTiming(t, median(played.audioDelaysMs), -45, 45, 'the delay of the audio');
    assert.equal((await (await fetch(`${origin.url}/api/titles/long`)).json()).state, 'encoding');
  });
}

test('a file that is put in the folder appears in the library and plays', async (t) => {
  const origin = await startFresh(t, () => {});
  const viewer = await visit(t, () => `${origin.url}/`);
  fs.copyFileSync(path.join(footage(), 'short.mkv'), path.join(origin.folder, 'new #1.mkv'));
  const link = 'document.querySelector("a[href^=\'/watch/\']")';
  await viewer.until(link, TIMEOUT_SECONDS);
  assert.equal(await viewer.run(`${link}.pathname`), '/watch/new%20%231');
  await viewer.page.goto(`${origin.url}/embed/new%20%231?autoplay=1`);
  await viewer.moving(TIMEOUT_SECONDS);
});
