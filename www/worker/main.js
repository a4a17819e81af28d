// The worker: it keeps a connection open, and passes the element's orders to the wasm.

/* global wasm_bindgen */
/** @import { Connection } from './dial.js' */
/** @import { Opening, Order, Preferences, ToWorker } from '../element/messages.js' */
import { dial, isUnknown, lesson, sleep, whenClosed } from './dial.js';

/** How long to go on dialling an origin that has never answered, and one that has. */
const FIRST_PATIENCE_MS = 5000;
const PATIENCE_MS = 60_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;

/** @type {(module: WebAssembly.Module) => void} */
let supply;
/** @type {Promise<WebAssembly.Module>} */
const compiled = new Promise((resolve) => (supply = resolve));
/** @type {Promise<void>} */
let loaded;
/** @type {Connection | undefined} */
let connection;
/** @type {Preferences} */
let preferred;
/** Counts the seeks obeyed, so that the element can tell which reports came before its last one. */
let seeks = 0;
/** Whether the origin has answered on the latest connection. */
let answered = false;

/**
 * @param {string} type
 * @param {object} [stats]
 * @param {{cause?: unknown}} [details]
 */
function tell(type, stats, details) {
  if (type === 'undecodable') return fail('decode', `This browser cannot decode this title (${details?.cause}).`);
  if (type === 'connected' || type === 'queued') answered = true;
  postMessage({ type, stats, seeks, ...details });
}

/**
 * The element answers with `close`.
 * @param {string} kind
 * @param {string} message
 */
function fail(kind, message) {
  postMessage({ type: 'failed', kind, message });
}

/** @param {Opening} opening */
async function stayConnected({ address, transport, start }) {
  let startMicros = Math.round(start * 1e6);
  let giveUpAt = performance.now() + FIRST_PATIENCE_MS;
  let hasPlayed = false;
  for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LAST_RETRY_MS)) {
    answered = false;
    const { audioTrack } = preferred;
    connection = await dial(address, startMicros, preferred, loaded, transport).catch(() => undefined);
    // A restarted origin has a new certificate.
    transport = undefined;
    await loaded;
    if (connection) {
      const { reason = '' } = connection;
      postMessage({ type: 'transport', transport: { kind: reason ? 'websocket' : 'webtransport', reason } });
      wasm_bindgen.attach(connection);
      if (audioTrack !== preferred.audioTrack) connection.close();
      await whenClosed(connection, () => answered);
    }
    // A session has one sound track, so another takes a new session. What is buffered plays on meanwhile.
    if (audioTrack !== preferred.audioTrack) {
      startMicros = wasm_bindgen.reconnect();
      continue;
    }
    if (answered) {
      [hasPlayed, wait, giveUpAt] = [true, FIRST_RETRY_MS, performance.now() + PATIENCE_MS];
    } else if (await isUnknown(address)) {
      return fail('unknown-title', 'There is no such title on this origin.');
    } else if (performance.now() > giveUpAt && !lesson) {
      return fail('network', hasPlayed ? 'The connection to the origin was lost.' : 'Cannot reach the origin. It may be down.');
    }
    if (hasPlayed && !lesson) tell('reconnecting');
    // At random, so that an origin's viewers do not all come back at once.
    if (!lesson) await sleep(wait * (0.5 + Math.random() / 2));
    startMicros = wasm_bindgen.reconnect();
  }
}

/**
 * Shows one black dot, since a `<video>` holds up the page's `load` event until it has had a frame.
 * @param {WritableStream} surface
 */
async function prime(surface) {
  const writer = surface.getWriter();
  const dot = new VideoFrame(new Uint8Array(4), { format: 'RGBX', codedWidth: 1, codedHeight: 1, timestamp: 0 });
  await writer.write(dot);
  dot.close();
  writer.releaseLock();
}

/** @param {Order} order */
function obey(order) {
  switch (order.type) {
    case 'play':
      return wasm_bindgen.play();
    case 'pause':
      return wasm_bindgen.pause();
    case 'seek':
      seeks++;
      return wasm_bindgen.seek(order.to);
    case 'speed':
      return wasm_bindgen.set_speed(order.speed);
    case 'speaker':
      return wasm_bindgen.set_speaker(order.port);
    case 'prefer': {
      if (order.preferences.audioTrack !== preferred.audioTrack) connection?.close();
      const { lowLatency, maxFrameRate, maxLines, minLines, scaleDown, scaleUp, buffer } = (preferred = order.preferences);
      return wasm_bindgen.prefer(lowLatency, maxFrameRate, maxLines, minLines, scaleDown, scaleUp, buffer);
    }
  }
}

/** @param {MessageEvent<ToWorker>} event */
onmessage = ({ data }) => {
  if (data.type === 'open') {
    preferred = data.preferences;
    const primed = prime(data.surface);
    loaded = compiled.then(async (module) => {
      const bindings = WebAssembly.Module.customSections(module, 'bindings');
      importScripts(URL.createObjectURL(new Blob(bindings, { type: 'text/javascript' })));
      await wasm_bindgen({ module_or_path: module });
      await primed;
      wasm_bindgen.open(data.surface, tell, data.start, data.preferences.lowLatency);
      obey({ type: 'prefer', preferences: data.preferences });
    });
    stayConnected(data).catch(reportError);
  } else if (data.type === 'wasm') {
    supply(data.module);
  } else if (data.type === 'close') {
    connection?.close();
    close();
  } else {
    loaded.then(() => obey(data)).catch(reportError);
  }
};
