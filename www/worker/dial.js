// Opens one connection: WebTransport if it can, or else a WebSocket. This needs no wasm, so it runs while that loads.

/** @import { Address, Preferences, Transport } from '../element/messages.js' */
import { MAX_UNREAD, openSocket } from './socket.js';

/** @typedef {{ready: Promise<unknown>, closed: Promise<unknown>, close: () => void, reason?: string}} Connection */

const PROTOCOL_VERSION = 1;
const DIAL_TIMEOUT_MS = 6000;
/** How long WebTransport dials alone, if the wasm has loaded by then. A slow link is slow to bring that too. */
const HEAD_START_MS = 500;
/** An origin sends its status four times a second. */
const STALL_MS = 1000;

/** @type {'stalled' | 'late' | undefined} What the last dial found out about WebTransport, for the next one. */
export let lesson;

/** @param {string} url */
const ask = (url) => fetch(url, { cache: 'no-store', signal: AbortSignal.timeout(DIAL_TIMEOUT_MS) });

/** @param {number} millis */
export const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

/**
 * @param {Address} address
 * @param {number} startMicros
 * @param {Preferences} preferences
 * @param {Promise<void>} loaded The wasm.
 * @param {Transport} [known] Saves asking the origin, and so a round trip.
 * @returns {Promise<Connection>} Once it is ready.
 */
export async function dial({ origin, id, viewer }, startMicros, { lowLatency, maxLines, audioTrack }, loaded, known) {
  const latency = lowLatency ? 'low' : 'normal';
  const target = `${id}?v=${PROTOCOL_VERSION}&t=${startMicros}&latency=${latency}&lines=${maxLines}&audio=${audioTrack}&viewer=${viewer}`;
  const socket = (/** @type {string} */ reason) => openSocket(`ws${origin.slice(4)}/ws/${target}`, reason);
  const learnt = lesson;
  lesson = undefined;
  // Safari's has no `writable`, and stalls (moq-dev/moq#2388).
  if (!self.WebTransport || !('writable' in WebTransportDatagramDuplexStream.prototype)) {
    return whenReady(socket('This browser has no usable WebTransport.'));
  }
  if (learnt === 'stalled') return whenReady(socket('WebTransport stalled.'));

  const quic = openQuic(origin, target, known ?? (await (await ask(`${origin}/api/transport`)).json()));
  const headStart = sleep(learnt ? DIAL_TIMEOUT_MS : HEAD_START_MS).then(() => loaded);
  const early = await Promise.race([quic, headStart]).catch(() => {});
  if (early) return early;
  const rival = socket('WebTransport did not connect. This network may block UDP.');
  // WebTransport is the better way, so if it comes second it is dialled again, and waited for.
  let isLate = false;
  quic.then((connection) => {
    if (isLate) {
      lesson = 'late';
      connection.close();
    }
    rival.close();
  }, () => {});
  const winner = await Promise.any([quic, whenReady(rival)]);
  isLate = true;
  return winner;
}

/**
 * @param {string} origin
 * @param {string} target
 * @param {Transport} transport
 */
async function openQuic(origin, target, { hashes, host }) {
  const { hostname, port, protocol } = new URL(origin);
  // `localhost` can resolve to an address that QUIC is not bound to.
  const name = hostname === 'localhost' && host ? host : hostname;
  const serverCertificateHashes = hashes.map((hex) => ({
    algorithm: 'sha-256',
    value: Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)),
  }));
  const transport = new WebTransport(
    `https://${name}:${port || (protocol === 'http:' ? 80 : 443)}/wt/${target}`,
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

/**
 * Waits for a connection to end. It ends a WebTransport session that opened and then brought nothing.
 * @param {Connection} connection
 * @param {() => boolean} hasAnswered
 */
export async function whenClosed(connection, hasAnswered) {
  const timer = setTimeout(() => {
    if (connection.reason || hasAnswered()) return;
    lesson = 'stalled';
    connection.close();
  }, STALL_MS);
  await connection.closed.catch(() => {});
  clearTimeout(timer);
}

/**
 * Whether the origin says that it has no such title. Its reason is lost if it hangs up before the wasm has loaded.
 * @param {Address} address
 */
export const isUnknown = ({ origin, id }) =>
  ask(`${origin}/api/titles/${id}`).then(
    ({ status }) => status === 404,
    () => false,
  );
