// The fallbacks, in the order that they are tried: the engine, the engine without WebTransport, and HLS.
// The worker itself goes from WebTransport to a WebSocket, and `www/hls` from Media Source Extensions to native HLS.

/** @typedef {{kind: 'engine' | 'websocket' | 'hls', reason: string}} Fallback `reason` says why the one before it is not in use. */

/** Error kinds that the browser or a firewall causes, so a fallback may help. Any other would recur in every fallback. */
const AVOIDABLE = ['internal', 'decode', 'unsupported'];

/** @returns {Fallback} */
export function firstFallback() {
  if (!isSecureContext) return { kind: 'hls', reason: 'This page is not on HTTPS or localhost.' };
  const lacking = ['VideoDecoder', 'AudioDecoder'].find((name) => !(name in window));
  return lacking ? { kind: 'hls', reason: `This browser has no ${lacking}.` } : { kind: 'engine', reason: '' };
}

/**
 * What to try after a failure, if anything.
 * @param {Fallback} failed
 * @param {{kind: string, message: string}} failure
 * @param {string} [transport] The kind that was in use.
 * @returns {Fallback | undefined}
 */
export function nextFallback(failed, { kind, message }, transport) {
  if (failed.kind === 'hls' || !AVOIDABLE.includes(kind)) return undefined;
  const mayBeQuic = failed.kind === 'engine' && kind === 'internal' && transport === 'webtransport';
  return { kind: mayBeQuic ? 'websocket' : 'hls', reason: message };
}
