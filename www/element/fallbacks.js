// The fallbacks, in the order that they are tried: the engine, the engine without WebTransport, and HLS.
// The worker itself goes from WebTransport to a WebSocket, and `www/hls` from Media Source Extensions to native HLS.

/** @import { Setup } from './setup.js' */
import { internalError } from '../api/internal-error.js';
import { importHls } from './assets.js';
import { Session } from './session.js';

/** @typedef {{kind: 'engine' | 'websocket' | 'hls', reason: string}} Fallback `reason` says why the one before it is not in use. */

/** Failures of the browser or the network's rules, which a fallback may avoid. The rest are the title's or the origin's. */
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

/**
 * @param {Fallback} fallback It becomes HLS if the engine cannot even be started.
 * @param {Setup} setup
 */
export function openSession(fallback, setup) {
  try {
    if (fallback.kind !== 'hls') return new Session(setup, fallback.reason);
  } catch (cause) {
    Object.assign(fallback, { kind: 'hls', reason: internalError(cause).message });
  }
  return hlsSession(setup, fallback.reason);
}

/**
 * Stands in for a session at once, and passes each call on when the code has come.
 * @param {Setup} setup
 * @param {string} reason
 */
function hlsSession(setup, reason) {
  let closed = false;
  const unloadable = { type: /** @type {const} */ ('failed'), kind: 'network', message: 'The player could not be loaded from the origin. Reloading the page may help.' };
  const fail = (/** @type {typeof unloadable} */ report) => void (closed || setup.listener(report, false));
  const loaded = importHls(setup.source.origin)
    .then((module) => (closed ? undefined : new module.HlsSession(setup, reason)), () => fail(unloadable))
    .catch((cause) => fail(internalError(cause)));
  /** @type {ProxyHandler<object>['get']} */
  const get = (_, method) => (/** @type {unknown} */ value) => {
    closed ||= method === 'close';
    loaded.then((session) => session && Reflect.get(session, method)?.call(session, value)).catch((cause) => fail(internalError(cause)));
  };
  return /** @type {Session} */ (new Proxy({}, { get }));
}
