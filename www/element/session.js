// Plays one title with the engine: owns its worker, video surface and audio output.

/** @import { Command, Report, ToPage, ToWorker } from './messages.js' */
/** @import { Setup } from './setup.js' */
import { attempt } from '../api/attempt.js';
import { internalError } from '../api/internal-error.js';
import WORKER from '../worker/main.js?text';
import { knownTransport } from './address.js';
import { compileWasm } from './assets.js';
import { AudioOutput } from './audio-output.js';
import { scriptUrl } from './script-url.js';
import { CanvasSurface, TrackSurface, newSurface } from './surface.js';

/** @type {Promise<WebAssembly.Module> | undefined} Shared by every player on the page. */
let wasm;

export class Session {
  // Created before the surface: `new Worker` may throw, and an unused `<video>` would block the page's `load` event.
  #worker = new Worker(scriptUrl(WORKER));
  #surface = newSurface();
  /** @type {AudioOutput | undefined} */
  #audioOutput;
  #player;
  #listener;
  #seeks = 0;
  #isPlaying = false;
  #hasVideo = true;
  #isLive = false;
  #volume = 0;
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
    this.#worker.onmessage = ({ data }) => this.#guard(() => this.#handleMessage(data));
    (wasm ??= compileWasm(address.origin)).then((module) => this.#post({ type: 'wasm', module })).catch((cause) => {
      wasm = undefined;
      this.#fail(cause);
    });
    this.#guard(() => {
      const track = this.#surface instanceof TrackSurface ? this.#surface.track : undefined;
      const transport = attempt(() => knownTransport(address.origin));
      view.show(this.#surface.element);
      this.#post({ type: 'open', address, transport, track, start, preferences, quicFault }, track && [track]);
    });
  }

  /** @param {Command} command */
  send(command) {
    if (command.type === 'seek') this.#seeks++;
    if (command.type === 'play' || command.type === 'pause') this.#isPlaying = command.type === 'play';
    if (command.type !== 'prefer') this.#wakeSurface();
    if (command.type === 'pause') this.#audioOutput?.suspendSoon();
    // Resume the audio first, or the video would start ahead of it.
    if (command.type === 'play' && this.#audioOutput) this.#audioOutput.resume().then(() => this.#isPlaying && this.#post(command), this.#fail);
    else this.#post(command);
  }

  /**
   * Creates the audio output at the first volume above zero, so that a muted player needs no audio thread.
   * @param {number} volume
   */
  setVolume(volume) {
    this.#volume = volume;
    this.#post({ type: 'muted', isMuted: !volume });
    this.#guard(() => {
      if (this.#audioOutput) {
        this.#audioOutput.setVolume(volume);
        this.#audioOutput.unblock();
      } else if (volume > 0) {
        const { port1, port2 } = new MessageChannel();
        this.#audioOutput = new AudioOutput(port1, volume, this.#isLive, () => this.#player.pause(), this.#fail);
        this.#post({ type: 'audio-output', port: port2 }, [port2]);
      }
    });
  }

  /** Also called for a title that has no audio. */
  closeAudioOutput() {
    this.#audioOutput?.close();
    this.#audioOutput = undefined;
  }

  close() {
    this.#closed = true;
    this.#isPlaying = false;
    this.#wakeSurface();
    this.#post({ type: 'close' });
    this.closeAudioOutput();
  }

  /** @param {ToPage} message */
  #handleMessage(message) {
    const surface = this.#surface;
    if (message.type === 'frame') {
      if (surface instanceof CanvasSurface) surface.draw(message.frame);
      this.#post({ type: 'taken' });
    } else if (message.type === 'still') {
      const missedIt = surface instanceof TrackSurface && surface.element.paused;
      this.#wakeSurface()?.then(() => missedIt && this.#post({ type: 'redraw' }));
    } else {
      if (message.type === 'opened') this.#handleOpened(message);
      if (!this.#closed) this.#listener(message, message.seeks < this.#seeks);
    }
  }

  /** @param {Report & {type: 'opened'}} report */
  #handleOpened({ title }) {
    this.#hasVideo = title.renditions.length > 0;
    const hasTurnedLive = title.live && !this.#isLive;
    this.#isLive = title.live;
    // The audio output is made at the viewer's gesture, before the title is known.
    if (hasTurnedLive && this.#audioOutput?.hasLargeBuffers) {
      this.closeAudioOutput();
      if (this.#isPlaying) this.setVolume(this.#volume);
    }
    this.#wakeSurface();
  }

  #wakeSurface() {
    return this.#surface instanceof TrackSurface ? this.#surface.wake(!this.#isPlaying || !this.#hasVideo) : undefined;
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
   * Reports in a microtask, so that the listener does not close this session in the middle of one of its methods.
   * @param {unknown} cause
   */
  #fail = (cause) => queueMicrotask(() => this.#closed || this.#listener(internalError(cause), false));

  /**
   * @param {ToWorker} message
   * @param {Transferable[]} transfer
   */
  #post(message, transfer = []) {
    this.#guard(() => this.#worker.postMessage(message, transfer));
  }
}
