// Decoders with faults, as scripts for `prefixWorkers`.

function slow(fixedMs, msPer360p) {
  self.VideoDecoder = class extends VideoDecoder {
    #jobs = [];
    #timer;
    #freeAt = 0;
    #last;

    constructor({ output, error }) {
      const last = { share: 0 };
      const measure = (frame) => {
        last.share = (frame.displayHeight / 360) ** 2;
        output(frame);
      };
      super({ output: measure, error });
      this.#last = last;
    }

    decode(chunk) {
      this.#add(() => super.decode(chunk), () => fixedMs + msPer360p * this.#last.share);
    }

    flush() {
      return new Promise((resolve) => this.#add(() => resolve(super.flush()), () => 0));
    }

    reset() {
      clearTimeout(this.#timer);
      this.#jobs = [];
      this.#freeAt = 0;
      super.reset();
    }

    #add(run, cost) {
      if (this.#jobs.push({ run, cost, at: performance.now() }) === 1) this.#work();
    }

    #work() {
      const [job] = this.#jobs;
      if (!job) return;
      this.#freeAt = Math.max(this.#freeAt, job.at) + job.cost();
      this.#timer = setTimeout(() => {
        this.#jobs.shift().run();
        this.#work();
      }, this.#freeAt - performance.now());
    }
  };
}

function failing(everyFrames) {
  self.VideoDecoder = class extends VideoDecoder {
    #frames = 0;
    #error;

    constructor(callbacks) {
      super(callbacks);
      this.#error = callbacks.error;
    }

    decode(chunk) {
      super.decode(chunk);
      if (++this.#frames < everyFrames) return;
      this.close();
      setTimeout(this.#error, 0, new DOMException('Codec reclaimed.', 'QuotaExceededError'));
    }
  };
}

/** Each frame takes `fixedMs`, and `msPer360p` more in proportion to its pixels. */
export const slowDecoder = ({ fixedMs = 0, msPer360p = 0 }) => `(${slow})(${fixedMs}, ${msPer360p})`;

/** The browser takes each decoder away at its `everyFrames`th frame. */
export const failingDecoder = (everyFrames) => `(${failing})(${everyFrames})`;
