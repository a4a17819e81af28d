// Another HLS player than Weir's own, on a stored title's playlists.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { FPS } from '../harness/footage.js';
import { test } from '../harness/test.js';
import { CUE, tracksFolder } from '../harness/tracks.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();

/** Plays a title with two audio tracks and subtitles, in this build of hls.js. */
async function play(t, build) {
  const viewer = await visit(t, '/healthz', { flags: [tracksFolder()] });
  await viewer.run(fs.readFileSync(createRequire(import.meta.url).resolve(`hls.js/dist/${build}.min.js`), 'utf8'));
  await viewer.run(() => {
    const video = document.body.appendChild(Object.assign(document.createElement('video'), { autoplay: true }));
    const hls = (window.hls = new window.Hls({ startPosition: 8 }));
    [window.faults, window.buffered] = [[], []];
    hls.on(window.Hls.Events.ERROR, (_, { fatal, details }) => fatal && window.faults.push(details));
    hls.on(window.Hls.Events.FRAG_BUFFERED, (_, { frag }) => window.buffered.push(frag.relurl));
    hls.loadSource('/hls/film/master.m3u8');
    hls.attachMedia(video);
  });
  await viewer.moving();
  await viewer.until('player.webkitAudioDecodedByteCount > 0');
  return viewer;
}

test('hls.js’s light build, which fetches no audio apart, has the default track', async (t) => {
  assert.deepEqual(await (await play(t, 'hls.light')).run('faults'), []);
});

test('hls.js lists each rung once, changes the audio track and shows subtitles on time', async (t) => {
  const viewer = await play(t, 'hls');
  const listed = await viewer.run('[hls.levels.map(({ height }) => height), ...[hls.audioTracks, hls.subtitleTracks].map((list) => list.map(({ name }) => name))]');
  assert.deepEqual(listed, [[144, 240, 360], ['Tone', 'Hum'], ['English']]);

  await viewer.run('hls.audioTrack = 1, hls.subtitleTrack = 0');
  await viewer.until(`buffered.some((name) => name.startsWith('aac-1-')) && probe.frames.at(-1).number > ${11 * FPS} && player.textTracks[0].cues?.length`);
  const [start, text] = await viewer.run('(({ startTime, text }) => [startTime, text])(player.textTracks[0].cues[0])');
  assert.ok(Math.abs(start - 10) < 0.1 && text.includes(CUE.split(' ')[0]), `${start} ${text}`);
  assert.deepEqual(await viewer.run('faults'), []);
});
