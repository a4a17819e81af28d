// Opens the kind of session that a fallback names: the engine in a worker, or HLS.

/** @import { Fallback } from './fallbacks.js' */
/** @import { Setup } from './setup.js' */
import { internalError } from '../api/internal-error.js';
import { importHls } from './assets.js';
import { Session } from './session.js';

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
 * The HLS code loads lazily. This proxy is returned at once, and forwards each call when it has loaded.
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
