// Opens one connection: WebTransport if it can, or else a WebSocket. This needs no wasm, so it runs while that loads.

/** @import { Address, Preferences, Transport } from '../element/messages.js' */
import { request, sleep } from '../api/request.js';
import { withToken } from '../api/token.js';
import { openQuic } from './quic.js';
import { openSocket } from './socket.js';

/** @typedef {{ready: Promise<unknown>, closed: Promise<unknown>, close: () => void, reason?: string}} Connection */
/**
 * @typedef {object} DialOptions
 * @property {string} [quicFault] Why this dial is to open only a WebSocket.
 * @property {boolean} [awaitQuic] Opens no WebSocket until WebTransport has failed or timed out.
 */

/** An origin that speaks only version 1 ignores `upto`. */
const VERSIONS = 'v=1&upto=2';
const DIAL_TIMEOUT_MS = 6000;
/** How long WebTransport dials alone, if the wasm is there at once. */
const HEAD_START_MS = 500;

export class Dialler {
  /** Called if WebTransport connects after the WebSocket has won their race. */
  onLateWebTransport = () => {};
  /** @type {Connection | undefined} The last dial's. */
  connection;
  /** @type {Transport | undefined} The QUIC port and certificate hashes that the last dial used. */
  transport;
  /** Why WebTransport is never to be tried, or an empty string. */
  #quicFault;
  #loaded;

  /**
   * @param {Promise<void>} loaded The wasm.
   * @param {string} quicFault
   */
  constructor(loaded, quicFault) {
    this.#loaded = loaded;
    this.#quicFault = self.WebTransport ? quicFault : 'This browser has no WebTransport.';
  }

  /**
   * Resolves to the connection once it is ready, or to `undefined` if the dial fails.
   * @param {Address} address
   * @param {number} startMicros
   * @param {Preferences} preferences
   * @param {Transport} [known] Without it, `/api/transport` is fetched first, which costs a round trip.
   * @param {DialOptions} [options]
   */
  async dial({ origin, id, viewer, token }, startMicros, { lowLatency, maxHeight, audioTrack }, known, options = {}) {
    const latency = lowLatency ? 'low' : 'normal';
    const query = `${VERSIONS}&t=${startMicros}&latency=${latency}&lines=${maxHeight}&audio=${audioTrack}&viewer=${viewer}&greet=1`;
    this.transport = known;
    return (this.connection = await this.#race(origin, withToken(`${id}?${query}`, token), options).catch(() => undefined));
  }

  /**
   * @param {string} origin
   * @param {string} target
   * @param {DialOptions} options
   * @returns {Promise<Connection>}
   */
  async #race(origin, target, { quicFault = this.#quicFault, awaitQuic }) {
    /** @type {Connection | undefined} */
    let socket;
    const dialSocket = async (/** @type {string} */ reason) => whenReady((socket = openSocket(`ws${origin.slice(4)}/ws/${target}`, reason)));
    if (quicFault) return dialSocket(quicFault);

    const contact = (this.transport ??= await (await request(`${origin}/api/transport`)).json());
    const quic = (async () => whenReady(openQuic(origin, target, contact)))();
    const began = Date.now();
    // On a slow link the handshake queues behind the wasm, so it gets as long again as that took, up to the head start.
    const afterWasm = this.#loaded.then(() => sleep(Math.min(Date.now() - began, HEAD_START_MS)));
    const headStart = sleep(awaitQuic ? DIAL_TIMEOUT_MS : HEAD_START_MS).then(() => afterWasm);
    const early = await Promise.race([quic, headStart]).catch(() => {});
    if (early) return early;
    const fallback = dialSocket('WebTransport did not connect. This network may block UDP.');
    // A late session has missed what the WebSocket has played meanwhile, so it is closed too, and dialled again.
    let isLate = false;
    quic.then((connection) => {
      if (isLate) {
        this.onLateWebTransport();
        connection.close();
      }
      socket?.close();
    }, () => {});
    const winner = await Promise.any([quic, fallback]);
    isLate = true;
    return winner;
  }
}

/** @param {Connection} connection */
async function whenReady(connection) {
  const timer = setTimeout(() => connection.close(), DIAL_TIMEOUT_MS);
  await connection.ready.finally(() => clearTimeout(timer));
  return connection;
}
