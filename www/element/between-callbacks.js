// Finds a moment at which an AudioContext's callback is not running.
//
// On Linux, Firefox deadlocks if `outputLatency` or `getOutputTimestamp()` has to ask the audio device during a callback.
// The page then freezes for good. `currentTime` moves as each callback ends, and the next is some milliseconds away.

/** A move that is seen later than this after the look before it may be old news. */
const FRESH_MS = 1;
const MAX_WAIT_MS = 100;

/**
 * Calls `act` just after a callback has ended, unless no such moment is seen soon. It keeps the thread busy meanwhile.
 * @param {AudioContext} context
 * @param {() => void} act
 * @returns {Promise<void>}
 */
export function betweenCallbacks(context, act) {
  // Timers are too coarse.
  const { port1, port2 } = new MessageChannel();
  const began = performance.now();
  let [time, lookedAt, moves] = [context.currentTime, began, 0];
  return new Promise((resolve) => {
    port1.onmessage = () => {
      const now = performance.now();
      // The first move may have waited in the queue behind this task.
      const isFresh = context.currentTime !== time && ++moves > 1 && now - lookedAt <= FRESH_MS;
      [time, lookedAt] = [context.currentTime, now];
      if (!isFresh && now - began < MAX_WAIT_MS) return port2.postMessage(0);
      if (isFresh) act();
      resolve(port1.close());
    };
    port2.postMessage(0);
  });
}
