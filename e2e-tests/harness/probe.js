// Runs in the page before its own scripts, and records what a viewer would see and hear. Times are the page's
// `performance.now()`.

/**
 * Leaves `window.probe`: each new frame, each 11 ms of audio, each event, and each report of figures. With `stride`
 * it reads the pixels only at one animation frame in that many.
 */
export function installProbe({ audio = true, stride = 1 } = {}) {
  const MAX_ENTRIES = 50_000;
  const probe = (window.probe = { frames: [], audio: [], events: [], stats: [] });
  const note = (list, entry) => list.length < MAX_ENTRIES && list.push(entry);
  Object.defineProperty(window, 'player', { get: () => document.querySelector('weir-player, video, moq-watch canvas') });

  const cells = new OffscreenCanvas(16, 1).getContext('2d', { willReadFrequently: true });
  cells.imageSmoothingEnabled = false;
  function numberOn(surface, ...rectangles) {
    cells.clearRect(0, 0, 16, 1);
    cells.drawImage(surface, ...rectangles);
    const greens = cells.getImageData(0, 0, 16, 1).data.filter((_, index) => index % 4 === 1);
    const clean = greens[0] > 192 && greens[1] < 64 && greens.every((green) => green < 64 || green > 192);
    return clean ? greens.slice(2).reduce((number, green, bit) => number + (green > 192 ? 2 ** bit : 0), 0) : null;
  }
  let looks = 0;
  function look() {
    requestAnimationFrame(look);
    if (looks++ % stride) return;
    const surface = window.player?.shadowRoot?.querySelector('[part~=picture]') ?? window.player;
    const [width, height] = [surface?.videoWidth ?? surface?.width, surface?.videoHeight ?? surface?.height];
    if (!height) return;
    const at = performance.now();
    const number = numberOn(surface, 0, Math.floor(height / 16), width, 1, 0, 0, 16, 1);
    // A video may draw a frame of a new size before it reports that size. The next look has both.
    if (number === null && numberOn(surface, 0, 0, 16, 8) !== null) return;
    const [seen, last] = [{ at, number, height }, probe.frames.at(-1)];
    if (last ? seen.number !== last.number || seen.height !== last.height : seen.number !== null) note(probe.frames, seen);
  }
  requestAnimationFrame(look);

  const tap = `registerProcessor('tap', class extends AudioWorkletProcessor {
    blocks = []; block = null; last = 0; quanta = 0;
    process([[samples = new Float32Array(128)]]) {
      if (this.quanta++ % 4 === 0) {
        if (this.blocks.length === 8) this.port.postMessage(this.blocks.splice(0));
        this.blocks.push(this.block = { time: currentTime, peak: 0, rises: 0 });
      }
      for (const sample of samples) {
        this.block.peak = Math.max(this.block.peak, Math.abs(sample));
        if (this.last <= 0 && sample > 0) this.block.rises++;
        this.last = sample;
      }
      return true;
    }
  })`;
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (target, ...rest) {
    const { context } = this;
    if (audio && target === context.destination) {
      context.audioWorklet.addModule(URL.createObjectURL(new Blob([tap], { type: 'text/javascript' }))).then(() => {
        const listener = new AudioWorkletNode(context, 'tap', { numberOfOutputs: 0 });
        connect.call(this, listener);
        listener.port.onmessage = ({ data }) => {
          const { contextTime, performanceTime } = context.getOutputTimestamp();
          for (const { time, peak, rises } of data) {
            const at = performanceTime + (time - contextTime) * 1000;
            note(probe.audio, { at, peak, hertz: (rises * context.sampleRate) / 512 });
          }
        };
      }, () => {});
    }
    return connect.call(this, target, ...rest);
  };

  const types = 'loadstart durationchange loadedmetadata loadeddata canplay play playing waiting pause seeking seeked';
  for (const type of `${types} ended ratechange volumechange emptied error`.split(' ')) {
    addEventListener(type, ({ target }) => target === window.player && note(probe.events, { at: performance.now(), type }), true);
  }
  addEventListener('stats', ({ target }) => note(probe.stats, { at: performance.now(), ...target.stats }), true);
}

/** Runs `source` in each worker, ahead of the worker's own script. */
export function prefixWorkers(source) {
  window.Worker = class extends Worker {
    constructor(url) {
      super(URL.createObjectURL(new Blob([`${source};importScripts(${JSON.stringify(url)})`], { type: 'text/javascript' })));
    }
  };
}
