// Opens one WebTransport connection. This needs no wasm, so the handshake runs while that loads.

/** @import { Address, Preferences, Transport } from '../element/messages.js' */

const PROTOCOL_VERSION = 1;
const DIAL_TIMEOUT_MS = 6000;
/** Datagrams that the browser keeps while the wasm loads or the worker is busy; its own default is one. */
const MAX_UNREAD_DATAGRAMS = 4096;

/** @param {string} url */
const ask = (url) => fetch(url, { cache: 'no-store', signal: AbortSignal.timeout(DIAL_TIMEOUT_MS) });

/**
 * @param {Address} address
 * @param {number} startMicros
 * @param {Preferences} preferences
 * @param {Transport} [known] Saves asking the origin, and so a round trip.
 * @returns {Promise<WebTransport>} Once it is ready.
 */
export async function dial({ origin, id }, startMicros, { lowLatency, maxLines }, known) {
  /** @type {Transport} */
  const { hashes, host } = known ?? (await (await ask(`${origin}/api/transport`)).json());
  const { hostname, port, protocol } = new URL(origin);
  // `localhost` can resolve to an address that QUIC is not bound to.
  const name = hostname === 'localhost' && host ? host : hostname;
  const query = `v=${PROTOCOL_VERSION}&t=${startMicros}&latency=${lowLatency ? 'low' : 'normal'}&lines=${maxLines}`;
  const serverCertificateHashes = hashes.map((hex) => ({
    algorithm: 'sha-256',
    value: Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)),
  }));
  const transport = new WebTransport(
    `https://${name}:${port || (protocol === 'http:' ? 80 : 443)}/wt/${id}?${query}`,
    hashes.length ? { serverCertificateHashes } : {},
  );
  transport.closed.catch(() => {});
  // The limit has an old name and a new one.
  Object.assign(transport.datagrams, {
    incomingHighWaterMark: MAX_UNREAD_DATAGRAMS,
    incomingMaxBufferedDatagrams: MAX_UNREAD_DATAGRAMS,
  });
  const timer = setTimeout(() => transport.close(), DIAL_TIMEOUT_MS);
  await transport.ready.finally(() => clearTimeout(timer));
  return transport;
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
