// A WebSocket in the shape of a WebTransport session, so that the wasm need not tell them apart.

const [DATAGRAM, CONTROL, ACK] = [0, 1, 2];
/** Messages that are kept while the wasm loads or the worker is busy. */
export const MAX_UNREAD = 4096;
/** Feedback repeats the whole state, so it is dropped once this much waits to leave. */
const MAX_UNSENT_BYTES = 4096;
/** Delayed ACK: one acknowledgement covers all the datagrams that arrive within this. */
const ACK_DELAY_MS = 4;

/**
 * @param {string} url
 * @param {string} reason Why WebTransport is not in use.
 */
export function openSocket(url, reason) {
  const socket = new WebSocket(url);
  /** @type {ReadableStreamDefaultController[]} */
  const inlets = [];
  /** @type {(tag: number, bytes: Iterable<number>) => void} */
  const send = (tag, bytes) => {
    if (tag !== DATAGRAM || socket.bufferedAmount < MAX_UNSENT_BYTES) socket.send(Uint8Array.of(tag, ...bytes));
  };
  const channel = (/** @type {number} */ tag) => ({
    readable: new ReadableStream({ start: (inlet) => (inlets[tag] = inlet) }),
    writable: new WritableStream({ write: (bytes) => send(tag, bytes) }),
  });
  let count = 0;
  let ackTimer = 0;
  const acknowledge = () => {
    ackTimer = 0;
    send(ACK, [count, count >> 8]);
  };
  socket.binaryType = 'arraybuffer';
  socket.onmessage = ({ data }) => {
    const bytes = new Uint8Array(data);
    const inlet = inlets[bytes[0]];
    if (Number(inlet?.desiredSize) > -MAX_UNREAD) inlet.enqueue(bytes.subarray(1));
    if (bytes[0] !== DATAGRAM) return;
    count++;
    ackTimer ||= setTimeout(acknowledge, ACK_DELAY_MS);
  };
  /** @type {(value?: unknown) => void} */
  let end;
  return {
    reason,
    datagrams: channel(DATAGRAM),
    incomingBidirectionalStreams: new ReadableStream({ start: (inlet) => inlet.enqueue(channel(CONTROL)) }),
    ready: new Promise((resolve, reject) => ([socket.onopen, socket.onerror] = [resolve, reject])),
    closed: new Promise((resolve) => (socket.onclose = end = resolve)),
    // Resolve `closed` at once: `onclose` waits for the closing handshake, which never ends on a dead link.
    close: () => end(socket.close()),
  };
}
