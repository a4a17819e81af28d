// Stays live: one WHIP session after another, until it is stopped or the origin refuses for good.

/** @import { PublishError, WhipSession } from './whip.js' */
import { sleep } from '../api/request.js';

const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 5000;
/** A session that ends sooner does not reset the pause, lest a feed that the origin cannot use dial without rest. */
const STEADY_MS = 10_000;
/** The name may still be held by the connection that was lost, or by a publisher who took over. */
const CONFLICT = 409;

/** @typedef {'connecting' | 'live' | 'reconnecting'} Phase */

export class Broadcast {
  /** @type {WhipSession | undefined} */
  session;
  #isStopped = false;

  /**
   * Resolves when it is stopped. Rejects if the first session fails, or a later one is refused for a lasting cause.
   * @param {() => WhipSession} dial
   * @param {() => MediaStream} stream What to send now.
   * @param {(phase: Phase, trouble?: string) => void} tell
   */
  async run(dial, stream, tell, pause = sleep) {
    let [hasBeenLive, millis] = [false, FIRST_PAUSE_MS];
    tell('connecting');
    while (!this.#isStopped) {
      const session = (this.session = dial());
      let trouble = '';
      try {
        await session.send(stream());
        await session.connect();
        if (this.#isStopped) return;
        const since = performance.now();
        hasBeenLive = true;
        tell('live');
        await session.dropped();
        if (performance.now() - since > STEADY_MS) millis = FIRST_PAUSE_MS;
      } catch (error) {
        const { status = 500, message } = /** @type {PublishError} */ (error);
        if (!this.#isStopped && (!hasBeenLive || (status < 500 && status !== CONFLICT))) throw error;
        trouble = message;
      } finally {
        session.close();
      }
      if (this.#isStopped) return;
      tell('reconnecting', trouble);
      await pause(millis);
      millis = Math.min(2 * millis, MAX_PAUSE_MS);
    }
  }

  stop() {
    this.#isStopped = true;
    this.session?.close();
  }
}
