import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SampleBuffer } from './sample-buffer.js';
import { TimeStretcher } from './stretch.js';

const [RATE, HERTZ, QUANTUM] = [48_000, 440, 128];
/** The most that the tone changes from one sample to the next. A larger step is a click. */
const SLOPE = (2 * Math.PI * HERTZ) / RATE;
const tone = new SampleBuffer();
tone.write(0, [Float32Array.from({ length: 5 * RATE }, (_, index) => Math.sin(SLOPE * index))]);

for (const speed of [0.25, 0.5, 1.03, 2, 4]) {
  test(`at ${speed}× a tone keeps its pitch, and has no click even where the stretching ends`, () => {
    const [stretcher, heard] = [new TimeStretcher(), []];
    const output = [new Float32Array(QUANTUM), new Float32Array(QUANTUM)];
    while (heard.length < RATE || stretcher.isInGrain) {
      stretcher.render(tone, 1000 + speed * heard.length, output);
      heard.push(...output[0]);
    }
    const next = stretcher.release();
    assert.ok(Math.abs(next - 1000 - speed * heard.length) < 0.06 * RATE, `it ended at sample ${next}`);
    tone.read(0, next, output[0]);
    heard.push(...output[0]);

    const hertz = (RATE * heard.filter((sample, index) => sample > 0 && heard[index - 1] <= 0).length) / heard.length;
    assert.ok(Math.abs(hertz / HERTZ - 1) < 0.01, `${hertz} Hz`);
    assert.equal(heard.findIndex((sample, index) => Math.abs(sample - heard[index - 1]) > 1.05 * SLOPE), -1);
  });
}
