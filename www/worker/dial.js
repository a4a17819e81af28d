// Opens one connection: WebTransport if it can, or else a WebSocket. This needs no wasm, so it runs while that loads.

/** @import { Address, Preferences, Transport } from '../element/messages.js' */
import { ask, sleep } from '../api/ask.js';
import { withToken } from '../api/token.js';
import { MAX_UNREAD, openSocket } from './socket.js';

/** @typedef {{ready: Promise<unknown>, closed: Promise<unknown>, close: () => void, reason?: string}} Connection */

const PROTOCOL_VERSION = 1;
const DIAL_TIMEOUT_MS = 6000;
/** How long WebTransport dials alone, if the wasm has loaded by then. A slow link is slow to bring that too. */
const HEAD_START_MS = 500;

export class Dialler {
  /** @type {'stalled' | 'late' | undefined} What the last dial found out about WebTransport, for the next one. */
  lesson;
  /** @type {Connection | undefined} The last dial's. */
  connection;
  /** @type {Transport | undefined} What the last dial went by. */
  transport;
  #loaded;

  /** @param {Promise<void>} loaded The wasm. */
  constructor(loaded) {
    this.#loaded = loaded;
  }

  /**
   * Gives the connection once it is ready, or nothing if there is none to be had.
   * @param {Address} address
   * @param {number} startMicros
   * @param {Preferences} preferences
   * @param {Transport} [known] Saves asking the origin, and so a round trip.
   */
  async dial({ origin, id, viewer, token }, startMicros, { lowLatency, maxLines, audioTrack }, known) {
    const latency = lowLatency ? 'low' : 'normal';
    const query = `v=${PROTOCOL_VERSION}&t=${startMicros}&latency=${latency}&lines=${maxLines}&audio=${audioTrack}&viewer=${viewer}`;
    this.transport = known;
    return (this.connection = await this.#race(origin, withToken(`${id}?${query}`, token)).catch(() => undefined));
  }

  /**
   * @param {string} origin
   * @param {string} target
   * @returns {Promise<Connection>}
   */
  async #race(origin, target) {
    const socket = (/** @type {string} */ reason) => openSocket(`ws${origin.slice(4)}/ws/${target}`, reason);
    const learnt = this.lesson;
    this.lesson = undefined;
    // Safari's has no `writable`, and stalls (moq-dev/moq#2388).
    if (!self.WebTransport || !('writable' in WebTransportDatagramDuplexStream.prototype)) {
      return whenReady(socket('This browser has no usable WebTransport.'));
    }
    if (learnt === 'stalled') return whenReady(socket('WebTransport stalled.'));

    const quic = openQuic(origin, target, (this.transport ??= await (await ask(`${origin}/api/transport`)).json()));
    const headStart = sleep(learnt ? DIAL_TIMEOUT_MS : HEAD_START_MS).then(() => this.#loaded);
    const early = await Promise.race([quic, headStart]).catch(() => {});
    if (early) return early;
    const rival = socket('WebTransport did not connect. This network may block UDP.');
    // WebTransport is the better way, so if it comes second it is dialled again, and waited for.
    let isLate = false;
    quic.then((connection) => {
      if (isLate) {
        this.lesson = 'late';
        connection.close();
      }
      rival.close();
    }, () => {});
    const winner = await Promise.any([quic, whenReady(rival)]);
    isLate = true;
    return winner;
  }
}

/**
 * @param {string} origin
 * @param {string} target
 * @param {Transport} transport
 */
async function openQuic(origin, target, { hashes, host, port: publicPort }) {
  const { hostname, port, protocol } = new URL(origin);
  // `localhost` can resolve to an address that QUIC is not bound to. A trusted certificate needs its own name.
  const name = hostname === 'localhost' && host && hashes.length ? host : hostname;
  const serverCertificateHashes = hashes.map((hex) => ({
    algorithm: 'sha-256',
    value: Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)),
  }));
  const transport = new WebTransport(
    `https://${name}:${publicPort || port || (protocol === 'http:' ? 80 : 443)}/wt/${target}`,
    hashes.length ? { serverCertificateHashes } : {},
  );
  transport.closed.catch(() => {});
  // The limit is one by default, and has an old name and a new one.
  Object.assign(transport.datagrams, { incomingHighWaterMark: MAX_UNREAD, incomingMaxBufferedDatagrams: MAX_UNREAD });
  return whenReady(transport);
}

/** @param {Connection} connection */
async function whenReady(connection) {
  const timer = setTimeout(() => connection.close(), DIAL_TIMEOUT_MS);
  await connection.ready.finally(() => clearTimeout(timer));
  return connection;
}
