// One title's worker, picture and speaker.

/** @import { Order, Report, ToPage, ToWorker } from './messages.js' */
/** @import { Setup } from './setup.js' */
import { attempt } from '../api/attempt.js';
import { stopped } from '../api/stopped.js';
import WORKER from '../worker/main.js?text';
import { knownTransport } from './address.js';
import { compileWasm } from './assets.js';
import { CanvasPicture, TrackPicture, newPicture } from './picture.js';
import { scriptUrl } from './script-url.js';
import { Speaker } from './speaker.js';

/** @type {Promise<WebAssembly.Module> | undefined} Shared by every player on the page. */
let wasm;

export class Session {
  // First, since it may throw, and a picture that is never shown would hold up the page's `load` event.
  #worker = new Worker(scriptUrl(WORKER));
  #picture = newPicture();
  /** @type {Speaker | undefined} */
  #speaker;
  #player;
  #listener;
  #seeks = 0;
  #isPlaying = false;
  #hasVideo = true;
  #closed = false;

  /**
   * @param {Setup} setup
   * @param {string} quicFault Why WebTransport is not to be tried, or an empty string.
   */
  constructor({ source: { start, ...address }, preferences, player, view, listener }, quicFault) {
    this.#player = player;
    this.#listener = listener;
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#fail(event.message ?? 'it has no worker');
    };
    this.#worker.onmessageerror = () => this.#fail('its worker cannot send frames');
    this.#worker.onmessage = ({ data }) => this.#guard(() => this.#hear(data));
    (wasm ??= compileWasm(address.origin)).then((module) => this.#post({ type: 'wasm', module })).catch((cause) => {
      wasm = undefined;
      this.#fail(cause);
    });
    this.#guard(() => {
      const track = this.#picture instanceof TrackPicture ? this.#picture.track : undefined;
      const transport = attempt(() => knownTransport(address.origin));
      view.show(this.#picture.element);
      this.#post({ type: 'open', address, transport, track, start, preferences, quicFault }, track && [track]);
    });
  }

  /** @param {Order} order */
  order(order) {
    if (order.type === 'seek') this.#seeks++;
    if (order.type === 'play' || order.type === 'pause') this.#isPlaying = order.type === 'play';
    if (order.type !== 'prefer') this.#wakePicture();
    if (order.type === 'pause') this.#speaker?.rest();
    // The playhead would run ahead of a speaker that has yet to wake.
    if (order.type === 'play' && this.#speaker) this.#speaker.resume().then(() => this.#isPlaying && this.#post(order), this.#fail);
    else this.#post(order);
  }

  /**
   * Starts the speaker when it is first needed, since a silent player does better without one.
   * @param {number} volume
   */
  setVolume(volume) {
    this.#guard(() => {
      if (this.#speaker) {
        this.#speaker.setVolume(volume);
        this.#speaker.unblock();
      } else if (volume > 0) {
        const { port1, port2 } = new MessageChannel();
        this.#speaker = new Speaker(port1, volume, () => this.#player.pause(), this.#fail);
        this.#post({ type: 'speaker', port: port2 }, [port2]);
      }
    });
  }

  /** Frees the speaker, as for a title that has no sound. */
  closeSpeaker() {
    this.#speaker?.close();
    this.#speaker = undefined;
  }

  close() {
    this.#closed = true;
    this.#isPlaying = false;
    this.#wakePicture();
    this.#post({ type: 'close' });
    this.closeSpeaker();
  }

  /** @param {ToPage} message */
  #hear(message) {
    const picture = this.#picture;
    if (message.type === 'frame') {
      if (picture instanceof CanvasPicture) picture.draw(message.frame);
      this.#post({ type: 'taken' });
    } else if (message.type === 'still') {
      const missedIt = picture instanceof TrackPicture && picture.element.paused;
      this.#wakePicture()?.then(() => missedIt && this.#post({ type: 'redraw' }));
    } else {
      if (message.type === 'opened') this.#describe(message);
      if (!this.#closed) this.#listener(message, message.seeks < this.#seeks);
    }
  }

  /** @param {Report & {type: 'opened'}} report */
  #describe({ title }) {
    this.#hasVideo = title.renditions.length > 0;
    this.#wakePicture();
  }

  #wakePicture() {
    return this.#picture instanceof TrackPicture ? this.#picture.wake(!this.#isPlaying || !this.#hasVideo) : undefined;
  }

  /** @param {() => void} action */
  #guard(action) {
    try {
      action();
    } catch (cause) {
      this.#fail(cause);
    }
  }

  /**
   * The listener is told once the call that failed has returned.
   * @param {unknown} cause
   */
  #fail = (cause) => queueMicrotask(() => this.#closed || this.#listener(stopped(cause), false));

  /**
   * @param {ToWorker} message
   * @param {Transferable[]} transfer
   */
  #post(message, transfer = []) {
    this.#guard(() => this.#worker.postMessage(message, transfer));
  }
}
