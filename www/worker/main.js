// The worker's start: it dials while the wasm loads. The rest, `player.js`, comes inside the wasm's file, so that the
// page fits in TCP's first window.

/* global wasm_bindgen, startPlayer */
/** @import { Command, ToWorker } from '../element/messages.js' */
import { internalError } from '../api/internal-error.js';
import { Dialler } from './dial.js';

/** @type {(module: WebAssembly.Module) => void} */
let supply;
/** @type {Promise<WebAssembly.Module>} */
const compiled = new Promise((resolve) => (supply = resolve));
/** @type {Dialler} */
let dialler;
/** @type {Promise<(command: Command) => void>} */
let started;

/**
 * Writes a black 1×1 frame, since a `<video>` holds up the page's `load` event until it has had a frame.
 * @param {WritableStream} track
 */
async function prime(track) {
  const writer = track.getWriter();
  // Chromium takes the fourth byte for alpha, even in this format.
  const dot = new VideoFrame(Uint8Array.of(0, 0, 0, 255), { format: 'RGBX', codedWidth: 1, codedHeight: 1, timestamp: 0 });
  await writer.write(dot);
  dot.close();
  writer.releaseLock();
}

// The page's `onerror` gets uncaught errors but not rejections, so report them. A closed connection is not a failure.
onunhandledrejection = (event) => {
  event.preventDefault();
  if (event.reason?.name !== 'WebTransportError') postMessage(internalError(event.reason));
};

/** @param {MessageEvent<ToWorker>} event */
onmessage = ({ data }) => {
  if (data.type === 'open') {
    const primed = data.track && prime(data.track);
    const loaded = compiled.then(async (module) => {
      const script = WebAssembly.Module.customSections(module, 'script');
      importScripts(URL.createObjectURL(new Blob(script, { type: 'text/javascript' })));
      await wasm_bindgen({ module_or_path: module });
      await primed;
    });
    dialler = new Dialler(loaded, data.quicFault);
    const first = dialler.dial(data.address, Math.round(data.start * 1e6), data.preferences, data.transport);
    started = loaded.then(() => startPlayer(data, dialler, first));
  } else if (data.type === 'wasm') {
    supply(data.module);
  } else if (data.type === 'close') {
    close();
    dialler.connection?.close();
  } else {
    started.then((handleCommand) => handleCommand(data));
  }
};
