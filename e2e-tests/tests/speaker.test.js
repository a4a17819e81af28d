// Sound as it leaves a real sound server, through speakers as slow as wireless ones.

import { describe } from 'node:test';
import { ENGINES } from '../harness/browser.js';
import { FPS } from '../harness/footage.js';
import { assertInSync, assertNoSilence, assertTiming } from '../harness/recording.js';
import { test } from '../harness/test.js';
import { useBrowser } from '../harness/viewer.js';

const PLAY = '/embed/clip?autoplay=1&max-lines=144';
const BLUETOOTH_MS = 170;

for (const engine of ['Chromium', 'Firefox']) {
  describe(`${engine}, with a speaker ${BLUETOOTH_MS} ms slow`, () => {
    const visit = useBrowser(ENGINES[engine], { speakerLatencyMs: BLUETOOTH_MS });

    test(`${engine}’s sound is within 45 ms of the picture, also after a pause`, async (t) => {
      const viewer = await visit(t, PLAY);
      await viewer.until(`probe.frames.at(-1)?.number > ${2 * FPS}`, 20);
      assertInSync(t, await viewer.record(3.3), 2);

      // In the middle of a beep, where sound that resumes late is plainest.
      await viewer.until(`probe.frames.at(-1).number % ${FPS} > 20`);
      await viewer.run('new Promise((done) => setTimeout(() => done(player.pause()), 1000 * (1.02 - (player.currentTime % 1))))');
      // Long enough for the audio context to be suspended.
      await viewer.record(4);
      const from = await viewer.run('player.play(), performance.now()');
      await viewer.record(2.6);
      const resumed = await viewer.since(from);
      t.diagnostic(`first sound after first picture, ms: ${Math.round(resumed.audioStartDelayMs)}`);
      // The picture that was paused on stays for the rest of its time.
      assertTiming(t, resumed.audioStartDelayMs, -45 - 1000 / FPS, 45, 'the delay of the first audio');
      assertInSync(t, resumed, 1);
    });
  });
}

for (const speakerLatencyMs of [416, 2000]) {
  describe(`Chromium, with a speaker ${speakerLatencyMs} ms slow`, () => {
    const visit = useBrowser(ENGINES.Chromium, { speakerLatencyMs });

    test(`sound has no gaps at ${speakerLatencyMs} ms, even while the worker is held up for a second`, async (t) => {
      const worker = 'new BroadcastChannel("hold").onmessage = () => { for (const end = Date.now() + 1000; Date.now() < end;); }';
      const viewer = await visit(t, PLAY, { worker });
      await viewer.until(`probe.frames.at(-1)?.number > ${FPS + (2 * FPS * speakerLatencyMs) / 1000}`, 20);
      const steady = await viewer.record(3.3);
      assertInSync(t, steady, 2);
      await viewer.run('new BroadcastChannel("hold").postMessage(0)');
      await viewer.record(1.5 + speakerLatencyMs / 1000);
      const all = await viewer.since(steady.from);
      assertTiming(t, all.longestHoldMs, 900, 2000, 'the hold');
      assertNoSilence(t, all);
    });
  });
}
