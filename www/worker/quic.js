// A WebTransport session, in the one shape that the wasm reads whichever version of the API the browser has.

/** @import { Transport } from '../element/messages.js' */
import { MAX_UNREAD } from './socket.js';

/**
 * @param {string} origin
 * @param {string} target
 * @param {Transport} transport
 */
export function openQuic(origin, target, { hashes, host, port: publicPort }) {
  const { hostname, port, protocol } = new URL(origin);
  // `localhost` can resolve to an address that QUIC is not bound to. A trusted certificate needs its own name.
  const name = hostname === 'localhost' && host && hashes.length ? host : hostname;
  const serverCertificateHashes = hashes.map((hex) => ({
    algorithm: 'sha-256',
    value: Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)),
  }));
  const session = new WebTransport(
    `https://${name}:${publicPort || port || (protocol === 'http:' ? 80 : 443)}/wt/${target}`,
    hashes.length ? { serverCertificateHashes } : {},
  );
  const { ready, closed } = session;
  for (const promise of [ready, closed]) promise.catch(() => {});
  try {
    /** @type {WebTransportDatagramDuplexStream & {createWritable?: () => WritableStream}} */
    const datagrams = session.datagrams;
    // By default the browser queues only one unread datagram. The setting has an old name and a new one.
    Object.assign(datagrams, { incomingHighWaterMark: MAX_UNREAD, incomingMaxBufferedDatagrams: MAX_UNREAD });
    // `writable` has left the specification (w3c/webtransport#638), and Safari has never had it.
    const writable = datagrams.createWritable?.() ?? datagrams.writable;
    if (!writable) throw new TypeError('datagrams cannot be sent');
    const { incomingBidirectionalStreams } = session;
    return { ready, closed, datagrams: { readable: datagrams.readable, writable }, incomingBidirectionalStreams, close: () => session.close() };
  } catch (cause) {
    session.close();
    throw cause;
  }
}
