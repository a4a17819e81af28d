import assert from 'node:assert/strict';
import { CLIP, FPS, SHORT_SECONDS, TONE } from '../harness/footage.js';
import { assertInSync, assertNoSilence, assertTiming, assertWithin } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const visit = useBrowser();
const LINK = { kbps: 5000, rttMs: 40 };

/** A paused picture may be shown again, sharper. */
const numbersIn = ({ frames }) => [...new Set(frames.map(({ number }) => number))];

test('frames are right and in order at the source rate, with unbroken sound within 45 ms', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1', { link: LINK });
  await viewer.until('probe.frames.at(-1)?.number > 30');
  const steady = await viewer.record(6);
  const all = await viewer.since(0);
  t.diagnostic(`${steady.fps.toFixed(1)} fps; first moving frame at ${Math.round(all.frames[1].at)} ms`);
  all.assertInOrder();
  assert.ok(all.frames[0].number <= 2, `started at frame ${all.frames[0].number}`);
  assertTiming(t, steady.fps, 0.95 * FPS, 1.02 * FPS, 'the frame rate');
  assertTiming(t, steady.speed, 0.98, 1.02, 'the speed');
  assert.equal(steady.frames.at(-1).height, CLIP.height);
  assertNoSilence(t, steady);
  assertInSync(t, steady, 5);
  const [time, number] = await viewer.run('[player.currentTime, probe.frames.at(-1).number]');
  assertTiming(t, time - number / FPS, -0.1, 0.2, 'currentTime less the time on screen');
});

test('a seek lands on the exact frame, paused or playing', async (t) => {
  const viewer = await visit(t, '/embed/clip?t=12.35', { link: LINK });
  await viewer.until('player.readyState === 4 && probe.frames.length');
  assert.deepEqual(numbersIn(await viewer.since(0)), [370]);

  // A B frame, a keyframe, a GOP's last frame, the first frame and the last.
  for (const frame of [2115, 1200, 599, 0, CLIP.seconds * FPS - 1]) {
    const [from, shown] = await viewer.run('[performance.now(), probe.frames.at(-1).number]');
    await viewer.run(`player.currentTime = ${(frame + 0.5) / FPS}`);
    await viewer.until(`!player.seeking && probe.frames.at(-1).number !== ${shown}`);
    const seek = await viewer.since(from);
    assert.deepEqual(numbersIn(seek).filter((number) => number !== shown), [frame]);
    assert.deepEqual(seek.eventTypes, ['seeking', 'seeked', 'canplay']);
    t.diagnostic(`to frame ${frame} in ${Math.round(seek.frames[0].at - from)} ms`);
  }

  await viewer.run('player.currentTime = 5; player.play()');
  await viewer.moving();
  const from = await viewer.now();
  await viewer.run('for (const time of [80, 30, 60.51]) player.currentTime = time');
  await viewer.until('probe.frames.at(-1).number > 1825');
  const landed = (await viewer.since(from)).frames.find(({ number }) => number > 300);
  assert.equal(landed.number, 1815);
  assertInSync(t, await viewer.record(2.5), 2);
});

test('2× is twice as fast and 0.5× half, at the same pitch', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1', { link: LINK });
  await viewer.moving();
  for (const speed of [2, 0.5]) {
    await viewer.run(`player.playbackRate = ${speed}`);
    await viewer.record(1.2);
    const played = await viewer.record(3);
    t.diagnostic(`${played.speed.toFixed(3)}× at ${Math.round(played.hertz)} Hz`);
    played.assertInOrder();
    assertTiming(t, played.speed / speed, 0.97, 1.03, `the share of ${speed}×`);
    assertWithin(played.hertz / TONE.hertz, 0.98, 1.02, 'the share of the pitch');
    assertNoSilence(t, played);
  }
});

test('pause holds the picture and the sound, and play carries on from there', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1');
  // A smaller picture would be sharpened during the pause.
  await viewer.until(`probe.frames.at(-1)?.height === ${CLIP.height}`);
  await viewer.run('player.pause()');
  await viewer.record(0.4);
  const time = await viewer.run('player.currentTime');
  // Longer than the silence after which a player gives a connection up.
  const held = await viewer.record(6);
  assert.deepEqual([held.frames, held.events], [[], []]);
  assert.equal(Math.max(...held.audio.map(({ peak }) => peak)), 0);
  assert.deepEqual(await viewer.run('[player.paused, player.currentTime]'), [true, time]);
  assert.equal(await viewer.message(), '');

  await viewer.run('player.play()');
  const resumed = await viewer.record(2.2);
  assertWithin(resumed.frames[0].number - time * FPS, -1, 4, 'frames skipped');
  (await viewer.since(0)).assertInOrder();
  assertTiming(t, resumed.audioStartDelayMs, -45 - 1000 / FPS, 45, 'the delay of the first audio');
  assertInSync(t, resumed, 1);
});

test('volume and mute change what is heard, also for a player that started muted', async (t) => {
  const viewer = await visit(t, '/embed/clip?autoplay=1&muted=1');
  await viewer.moving();
  assert.deepEqual((await viewer.since(0)).audio, []);
  for (const [change, share] of [['muted = false', 1], ['volume = 0.5', 0.5], ['muted = true', 0]]) {
    const from = await viewer.now();
    await viewer.run(`player.${change}`);
    await viewer.until(`probe.audio.at(-1)?.at > ${from + 500} && probe.audio.length > 40`);
    assertWithin((await viewer.record(0.6)).loudness / TONE.quiet, share - 0.1, share + 0.1, `loudness at ${change}`);
    assert.deepEqual((await viewer.since(from)).eventTypes, ['volumechange']);
  }
  (await viewer.since(0)).assertInOrder();
});

test('a title ends on its last frame, with the events of a video element, and replays', async (t) => {
  const viewer = await visit(t, '/embed/short');
  await viewer.until('player.readyState === 4');
  assertWithin(await viewer.run('player.duration'), SHORT_SECONDS - 0.01, SHORT_SECONDS + 0.05, 'the duration');
  assert.deepEqual(await viewer.run('[player.videoWidth, player.videoHeight, player.error]'), [256, 144, null]);
  await viewer.run('player.play()');
  await viewer.until('player.ended');
  const played = await viewer.since(0);
  const loading = ['loadstart', 'durationchange', 'loadedmetadata', 'loadeddata', 'canplay'];
  assert.deepEqual(played.eventTypes, [...loading, 'play', 'playing', 'pause', 'ended']);
  await viewer.until(`probe.frames.at(-1).number === ${SHORT_SECONDS * FPS - 1}`, 1);
  assert.ok(await viewer.run('player.paused && player.currentTime === player.duration'));

  const from = await viewer.now();
  await (await viewer.control('.big[aria-label=Replay]')).click();
  await viewer.moving();
  const again = await viewer.since(from);
  again.assertInOrder();
  assert.ok(again.frames[0].number <= 1 && !(await viewer.run('player.ended')));
});

test('a title without sound plays, and loops', async (t) => {
  const viewer = await visit(t, '/embed/picture-only?autoplay=1&loop=1&t=1');
  await viewer.moving();
  assertTiming(t, (await viewer.record(1.2)).speed, 0.95, 1.05, 'the speed');
  await viewer.until('probe.frames.at(-1).number < 20');
  await viewer.moving();
  assert.ok(!(await viewer.since(0)).eventTypes.includes('ended'));
});

test('a title without a picture plays to its end', async (t) => {
  const viewer = await visit(t, '/embed/sound-only?autoplay=1');
  await viewer.until('player.currentTime > 0.8');
  const heard = await viewer.record(1.2);
  assertNoSilence(t, heard);
  assertWithin(heard.hertz / TONE.hertz, 0.98, 1.02, 'the share of the pitch');
  await viewer.until('player.ended');
  assert.deepEqual(await viewer.run('[player.videoWidth, probe.frames]'), [0, []]);
});
