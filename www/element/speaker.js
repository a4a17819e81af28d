// The audio context and its worklet. Sound goes from the worker to the worklet without touching the page's thread.

import WORKLET from '../worklet/main.js?text';
import { scriptUrl } from './script-url.js';

const CLOCK_POLL_MS = 10;
const VOLUME_GLIDE_SECONDS = 0.01;

/** Whether the browser lets this page make sound yet. A media element that may not play stays paused. */
export function maySound() {
  const probe = new Audio();
  probe.play().catch(() => {});
  const allowed = !probe.paused;
  probe.pause();
  return allowed;
}

export class Speaker {
  #context = new AudioContext({ sampleRate: 48000, latencyHint: 'playback' });
  #gain;
  /** @type {AudioWorkletNode | undefined} */
  #node;

  /**
   * @param {MessagePort} port Leads to the worker.
   * @param {number} volume
   */
  constructor(port, volume) {
    const context = this.#context;
    this.#gain = new GainNode(context, { gain: volume });
    context.onstatechange = () => this.shareClock();
    context.audioWorklet.addModule(scriptUrl(WORKLET)).then(
      () => {
        if (context.state === 'closed') return;
        this.#node = new AudioWorkletNode(context, 'weir-playback', { numberOfInputs: 0, outputChannelCount: [2] });
        this.#node.port.postMessage(port, [port]);
        this.#node.connect(this.#gain).connect(context.destination);
        this.shareClock();
      },
      // The picture plays on without sound.
      (cause) => context.state === 'closed' || reportError(cause),
    );
  }

  /** @param {number} volume */
  setVolume(volume) {
    this.#gain.gain.setTargetAtTime(volume, this.#context.currentTime, VOLUME_GLIDE_SECONDS);
  }

  /** A suspended context has to be asked again on each gesture. */
  resume() {
    this.#context.resume().catch(() => {});
  }

  /** Tells the worklet when its samples are heard, which only the page can find out. */
  shareClock() {
    if (this.#context.state !== 'running') return;
    const { contextTime, performanceTime } = this.#context.getOutputTimestamp();
    if (!contextTime || !performanceTime) setTimeout(() => this.shareClock(), CLOCK_POLL_MS);
    else this.#node?.port.postMessage(Date.now() - performance.now() + performanceTime - contextTime * 1000);
  }

  close() {
    this.#context.close();
  }
}
