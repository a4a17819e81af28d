// A ring buffer of decoded audio, indexed by sample number on the title's timeline.

/** In samples: 10.9 s at 48 kHz, which holds the engine's `MAX_AUDIO_AHEAD`. Older audio is overwritten. */
const CAPACITY = 1 << 19;

export class SampleBuffer {
  #channels = [new Float32Array(CAPACITY), new Float32Array(CAPACITY)];
  /** The numbers of the first sample held, and of the one after the last. */
  #from = 0;
  #to = 0;

  clear() {
    this.#from = this.#to = 0;
  }

  /**
   * @param {number} at The first sample's number.
   * @param {Float32Array[]} planes One for mono, two for stereo.
   */
  write(at, planes) {
    if (this.#from === this.#to || at < this.#from || at - this.#to > CAPACITY) this.#from = this.#to = at;
    const end = at + planes[0].length;
    this.#channels.forEach((channel, index) => {
      const plane = planes[index] ?? planes[0];
      // A lost packet leaves silence.
      for (let sample = this.#to; sample < at; sample++) channel[sample & (CAPACITY - 1)] = 0;
      for (let sample = at; sample < end; sample++) channel[sample & (CAPACITY - 1)] = plane[sample - at];
    });
    this.#to = Math.max(this.#to, end);
    this.#from = Math.max(this.#from, this.#to - CAPACITY);
  }

  /**
   * Fills `out`, with silence where nothing is held.
   * @param {number} channel
   * @param {number} at The first sample's number.
   * @param {Float32Array} out
   */
  read(channel, at, out) {
    const samples = this.#channels[channel];
    for (let index = 0; index < out.length; index++, at++) {
      out[index] = at >= this.#from && at < this.#to ? samples[at & (CAPACITY - 1)] : 0;
    }
  }
}
