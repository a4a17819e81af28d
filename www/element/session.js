// One title's worker and speaker.

/** @import { Address, Order, Preferences, Report, ToWorker } from './messages.js' */
import { ASSETS } from 'weir:assets';
import WORKER from '../worker/main.js?text';
import { knownTransport } from './address.js';
import { scriptUrl } from './script-url.js';
import { Speaker } from './speaker.js';

/** @type {Promise<WebAssembly.Module> | undefined} Shared by every player on the page. */
let wasm;

export class Session {
  #worker = new Worker(scriptUrl(WORKER));
  /** @type {Speaker | undefined} */
  #speaker;
  #seeks = 0;
  #closed = false;

  /**
   * @param {Address & {start: number}} source
   * @param {WritableStream} surface
   * @param {Preferences} preferences
   * @param {(report: Report, stale: boolean) => void} listener A stale report was made before the latest seek.
   */
  constructor({ start, ...address }, surface, preferences, listener) {
    const { origin } = address;
    /** @type {(kind: string, message: string) => unknown} */
    const fail = (kind, message) => this.#closed || listener({ type: 'failed', kind, message }, false);
    wasm ??= WebAssembly.compileStreaming(fetch(`${origin}${ASSETS}player.wasm`));
    wasm.then(
      (module) => this.#post({ type: 'wasm', module }),
      () => {
        wasm = undefined;
        fail('network', 'The player could not be loaded from the origin. Reloading the page may help.');
      },
    );
    const transport = knownTransport(origin);
    this.#post({ type: 'open', address, transport, surface, start, preferences }, [surface]);
    this.#worker.onerror = ({ message }) => fail('internal', `The player stopped: ${message ?? 'it has no worker'}.`);
    this.#worker.onmessage = ({ data }) => {
      if (this.#closed) return;
      if (data.type === 'tick') this.#speaker?.shareClock();
      listener(data, data.seeks < this.#seeks);
    };
  }

  /** @param {Order} order */
  order(order) {
    if (order.type === 'seek') this.#seeks++;
    this.#post(order);
  }

  /**
   * Starts the speaker when it is first needed, since a silent player does better without one.
   * @param {number} volume
   */
  setVolume(volume) {
    if (this.#speaker) {
      this.#speaker.setVolume(volume);
      this.#speaker.resume();
    } else if (volume > 0) {
      const { port1, port2 } = new MessageChannel();
      this.#speaker = new Speaker(port1, volume);
      this.#post({ type: 'speaker', port: port2 }, [port2]);
    }
  }

  /** Frees the speaker, as for a title that has no sound. */
  closeSpeaker() {
    this.#speaker?.close();
    this.#speaker = undefined;
  }

  close() {
    this.#closed = true;
    this.#post({ type: 'close' });
    this.closeSpeaker();
  }

  /**
   * @param {ToWorker} message
   * @param {Transferable[]} transfer
   */
  #post(message, transfer = []) {
    this.#worker.postMessage(message, transfer);
  }
}
