// Loads `www/hls` for a browser that cannot run the engine.

/** @import { HlsSession } from '../hls/main.js' */
/** @import { Session } from './session.js' */
import { ASSETS } from 'weir:assets';

/** Why this browser cannot run the engine, if it cannot. */
export function missingSupport() {
  if (!isSecureContext) return 'This page is not on HTTPS or localhost.';
  const lacking = ['VideoDecoder', 'AudioDecoder'].find((name) => !(name in window));
  return lacking && `This browser has no ${lacking}.`;
}

/**
 * Stands in for a session at once, and passes each call on when the code has come.
 * @param {ConstructorParameters<typeof HlsSession>} details
 */
export function hlsSession(...details) {
  const [{ origin }, listener] = details;
  let closed = false;
  const loaded = import(`${origin}${ASSETS}hls.js`).then(
    (module) => new module.HlsSession(...details),
    () => {
      const message = 'The player could not be loaded from the origin. Reloading the page may help.';
      if (!closed) listener({ type: 'failed', kind: 'network', message }, false);
    },
  );
  /** @type {ProxyHandler<object>['get']} */
  const get = (_, method) => (/** @type {unknown} */ value) => {
    closed ||= method === 'close';
    loaded.then((session) => session?.[method]?.(value));
  };
  return /** @type {Session} */ (new Proxy({}, { get }));
}
