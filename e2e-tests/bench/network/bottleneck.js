// When each packet towards the viewers arrives, if it does. Times are milliseconds since the link started.

/** The same numbers from 0 to 1 for the same seed: Mulberry32. */
export function seeded(state) {
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

export class Bottleneck {
  #steps;
  #limit;
  /** The chance of a loss after a delivery, and after a loss. */
  #loss;
  #lostLast = false;
  #jitterMs;
  #random;
  /** Packets that have not left yet: at most `#limit` bytes. */
  #queue = [];
  queuedBytes = 0;

  /**
   * `steps` are those of a trace file, and repeat when they run out. `lossRun` is the mean length of a burst. Each packet
   * takes up to `jitterMs` longer.
   */
  constructor({ steps, queueBytes, loss = 0, lossRun, jitterMs = 0, seed }) {
    let end = 0;
    this.#steps = steps.map((step) => ({ ...step, end: (end += step.duration_ms) }));
    this.#loss = lossRun ? [loss / (1 - loss) / lossRun, 1 - 1 / lossRun] : [loss, loss];
    [this.#limit, this.#jitterMs, this.#random] = [queueBytes, jitterMs, seeded(seed)];
  }

  /** One way, over an empty queue. */
  delayAt(now) {
    return this.#stepAt(now).latency_ms / 2;
  }

  /** The time at which a packet that is sent `now` arrives, or `undefined` if it is lost. */
  pass(now, bytes) {
    while (this.#queue[0]?.leaves <= now) this.queuedBytes -= this.#queue.shift().bytes;
    this.#lostLast = this.#random() < this.#loss[Number(this.#lostLast)];
    if (this.#lostLast || this.queuedBytes + bytes > this.#limit) return undefined;
    const leaves = this.#finish(this.#queue.at(-1)?.leaves ?? now, bytes * 8);
    this.#queue.push({ leaves, bytes });
    this.queuedBytes += bytes;
    return leaves + this.delayAt(leaves) + (this.#jitterMs && this.#jitterMs * this.#random());
  }

  #finish(from, bits) {
    for (;;) {
      const { end, bandwidth_kbps: bitsPerMs } = this.#stepAt(from);
      const fits = (end - from) * bitsPerMs;
      if (fits >= bits) return from + bits / bitsPerMs;
      [from, bits] = [end, bits - fits];
    }
  }

  #stepAt(now) {
    const within = now % this.#steps.at(-1).end;
    const step = this.#steps.find(({ end }) => end > within);
    return { ...step, end: Math.round(now - within) + step.end };
  }
}
