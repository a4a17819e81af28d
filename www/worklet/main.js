// Plays the sample buffer, and tells the worker what is audible when. That makes the sound card the master clock.

/** @import { Start, ToWorklet } from './messages.js' */
import { TimeStretcher } from './stretch.js';
import { SampleBuffer } from './sample-buffer.js';

const REPORT_SECONDS = 0.1;
/** Outside these speeds, stretched audio is only noise. */
const SLOWEST_AUDIBLE = 0.25;
const FASTEST_AUDIBLE = 4;

class Playback extends AudioWorkletProcessor {
  #samples = new SampleBuffer();
  #stretcher = new TimeStretcher();
  /** @type {MessagePort | undefined} */
  #worker;
  /** @type {number | undefined} `Date.now()` when the context's time zero was audible. */
  #epoch;
  /** @type {Start | undefined} */
  #run;
  /** @type {number | undefined} In samples, once the run has begun to play. */
  #playhead;
  #nextReport = 0;

  constructor() {
    super();
    /** @param {MessageEvent<number | MessagePort>} event */
    this.port.onmessage = ({ data }) => {
      if (typeof data === 'number') this.#epoch = data;
      else (this.#worker = data).onmessage = (event) => this.#handleMessage(event.data);
    };
  }

  /** @param {ToWorklet} command */
  #handleMessage(command) {
    if (command.type === 'samples') this.#samples.write(Math.round(command.position * sampleRate), command.planes);
    else if (command.type === 'clear') this.#samples.clear();
    else if (command.type === 'trim') this.#run &&= { ...this.#run, speed: command.speed };
    else [this.#run, this.#playhead] = [command.type === 'start' ? command : undefined, undefined];
  }

  /**
   * @param {Float32Array[][]} _inputs
   * @param {Float32Array[][]} outputs
   */
  process(_inputs, [output]) {
    if (!this.#run || this.#epoch === undefined) return true;
    const { run, position, speed, at } = this.#run;
    const audibleAt = this.#epoch + currentTime * 1000;
    const starting = this.#playhead === undefined;
    // The video is already playing, so start at the sample that will be due when this output is heard.
    let playhead = this.#playhead ?? Math.round((position + ((audibleAt - at) / 1000) * speed) * sampleRate);
    if (starting) this.#stretcher.restart();

    // Leave the stretcher only at the end of a grain, and continue from its next sample, so that there is no click.
    if (speed === 1 && !this.#stretcher.isInGrain) {
      playhead = this.#stretcher.release() ?? playhead;
      output.forEach((out, channel) => this.#samples.read(channel, playhead, out));
    } else if (speed >= SLOWEST_AUDIBLE && speed <= FASTEST_AUDIBLE) {
      this.#stretcher.render(this.#samples, playhead, output);
    }
    // Fading in avoids a click.
    if (starting) for (const out of output) out.forEach((sample, index) => (out[index] = (sample * index) / out.length));

    if (currentTime >= this.#nextReport) {
      this.#nextReport = currentTime + REPORT_SECONDS;
      this.#worker?.postMessage(Float64Array.of(run, playhead / sampleRate, audibleAt));
    }
    this.#playhead = playhead + output[0].length * speed;
    return true;
  }
}

registerProcessor('weir-playback', Playback);
