// Decoded sound, filed by its place on the title's timeline.

/** 10.9 s at 48 kHz, which holds the engine's `MAX_AUDIO_AHEAD`. Older sound is overwritten. */
const TAPE_SAMPLES = 1 << 19;

export class Tape {
  #channels = [new Float32Array(TAPE_SAMPLES), new Float32Array(TAPE_SAMPLES)];
  /** The samples that are held. */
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
    if (this.#from === this.#to || at < this.#from || at - this.#to > TAPE_SAMPLES) this.#from = this.#to = at;
    const end = at + planes[0].length;
    this.#channels.forEach((channel, index) => {
      const plane = planes[index] ?? planes[0];
      // A lost packet leaves silence.
      for (let sample = this.#to; sample < at; sample++) channel[sample & (TAPE_SAMPLES - 1)] = 0;
      for (let sample = at; sample < end; sample++) channel[sample & (TAPE_SAMPLES - 1)] = plane[sample - at];
    });
    this.#to = Math.max(this.#to, end);
    this.#from = Math.max(this.#from, this.#to - TAPE_SAMPLES);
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
      out[index] = at >= this.#from && at < this.#to ? samples[at & (TAPE_SAMPLES - 1)] : 0;
    }
  }
}
