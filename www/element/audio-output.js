// The audio context and its worklet. Samples go from the worker to the worklet without touching the page's thread.

import { attempt } from '../api/attempt.js';
import WORKLET from '../worklet/main.js?text';
import { AudioClock } from './audio-clock.js';
import { scriptUrl } from './script-url.js';

/** The audio clock is read every `STARTING_POLL_MS` for the first `STARTING_POLLS` readings, and then every `POLL_MS`. */
const [STARTING_POLL_MS, POLL_MS, STARTING_POLLS] = [10, 200, 50];
const VOLUME_GLIDE_SECONDS = 0.01;
const MAX_LIVE_BUFFER_SECONDS = 0.015;
/** After a pause this long even the slowest output has drained, and the context is suspended. Firefox keeps the screen awake until then. */
const SUSPEND_AFTER_MS = 3000;
/** Playing waits no longer than this for a suspended context to resume. */
const RESUME_TIMEOUT_MS = 500;

/** Whether the browser lets this page play audio yet. A media element that may not play stays paused. */
export const mayPlayAudio = () =>
  attempt(() => {
    const probe = new Audio();
    probe.play().catch(() => {});
    const allowed = !probe.paused;
    probe.pause();
    return allowed;
  }) ?? true;

export class AudioOutput {
  #context;
  #clock;
  #gain;
  /** @type {AudioWorkletNode | undefined} */
  #node;
  #pollTimer = 0;
  #suspendTimer = 0;
  /** Tells this class's own `suspend()` from an interruption by the system. */
  #isSelfSuspended = false;
  #clockShared = () => {};

  /**
   * @param {MessagePort} port Leads to the worker.
   * @param {number} volume
   * @param {boolean} isLive Live audio is wanted soon. Other audio goes in larger buffers, which cost less.
   * @param {() => void} interrupted Called when the system interrupts the audio, as for a phone call.
   * @param {(cause: unknown) => void} failed
   */
  constructor(port, volume, isLive, interrupted, failed) {
    const context = (this.#context = new AudioContext({ sampleRate: 48000, latencyHint: isLive ? 'interactive' : 'playback' }));
    this.#clock = new AudioClock(context);
    // By default iOS treats Web Audio as ambient sound, which the silent switch mutes.
    attempt(() => {
      const session = Reflect.get(navigator, 'audioSession');
      if (session.type === 'auto') session.type = 'playback';
    });
    this.#gain = new GainNode(context, { gain: volume });
    let wasRunning = context.state === 'running';
    context.onstatechange = () => {
      const { state } = context;
      if (state === 'interrupted' || (state === 'suspended' && wasRunning && !this.#isSelfSuspended)) interrupted();
      wasRunning = state === 'running';
      this.#clock.restart();
      this.#shareClock();
    };
    context.audioWorklet.addModule(scriptUrl(WORKLET)).then(() => {
      this.#node = new AudioWorkletNode(context, 'weir-playback', { numberOfInputs: 0, outputChannelCount: [2] });
      this.#node.onprocessorerror = () => failed('its audio worklet failed');
      this.#node.port.postMessage(port, [port]);
      this.#node.connect(this.#gain).connect(context.destination);
      this.#shareClock();
    }).catch((cause) => context.state === 'closed' || failed(cause));
  }

  /** Whether one made for live audio would be quicker. Not so in Safari, where a new one may also stay blocked. */
  get hasLargeBuffers() {
    return this.#context.baseLatency > MAX_LIVE_BUFFER_SECONDS;
  }

  /** @param {number} volume */
  setVolume(volume) {
    this.#gain.gain.setTargetAtTime(volume, this.#context.currentTime, VOLUME_GLIDE_SECONDS);
  }

  /** The autoplay policy may keep the context suspended until a user gesture, so each gesture tries again. */
  unblock() {
    this.#context.resume().catch(() => {});
  }

  /** Ends a suspension or an interruption. If the context had been running, resolves once its clock has been read again. */
  async resume() {
    clearTimeout(this.#suspendTimer);
    const mustWait = this.#context.state !== 'running' && this.#context.currentTime > 0;
    this.#isSelfSuspended = false;
    this.unblock();
    if (mustWait) await new Promise((resolve) => setTimeout((this.#clockShared = () => resolve(undefined)), RESUME_TIMEOUT_MS));
  }

  /** Suspends the context, unless it is resumed soon. */
  suspendSoon() {
    clearTimeout(this.#suspendTimer);
    this.#suspendTimer = setTimeout(() => {
      this.#isSelfSuspended = true;
      this.#context.suspend().catch(() => {});
    }, SUSPEND_AFTER_MS);
  }

  close() {
    clearTimeout(this.#suspendTimer);
    this.#context.close().catch(() => {});
  }

  /** Sends the audio clock to the worklet periodically. Only the page's thread can read the output latency. */
  #shareClock(polls = 0) {
    clearTimeout(this.#pollTimer);
    if (this.#context.state !== 'running') return;
    this.#pollTimer = setTimeout(() => this.#shareClock(polls + 1), polls < STARTING_POLLS ? STARTING_POLL_MS : POLL_MS);
    const epoch = this.#clock.read();
    if (!epoch) return;
    this.#node?.port.postMessage(epoch);
    this.#clockShared();
  }
}
