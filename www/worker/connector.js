// The I/O for the engine's Reconnector, which decides when to dial and where: dials, and requests to origins.

/* global wasm_bindgen */
/** @import { Connection, DialOptions, Dialler } from './dial.js' */
/** @import { Peer } from '../api/origins.js' */
/** @import { Refusal } from '../api/title.js' */
/** @import { OpenMessage, Preferences, ReconnectorOutput, Report } from '../element/messages.js' */
import { Origins } from '../api/origins.js';
import { OFFLINE, RECONNECTING, fetchTitle, preparingNotice } from '../api/title.js';

// These three follow the order of `DialMode`, `Failure` and `TitleStatus` in crates/engine/src/reconnect/messages.rs.
/** @type {DialOptions[]} */
const DIAL_MODES = [{}, { awaitQuic: true }, { quicFault: 'WebTransport stalled.' }, { quicFault: 'WebTransport’s control stream did not work.' }];
const FAILURES = [
  undefined,
  { kind: 'unsupported', message: 'Neither WebTransport nor a WebSocket could connect.' },
  { kind: 'network', message: 'Cannot reach the origin. It may be down.' },
  { kind: 'network', message: 'The connection to the origin was lost.' },
];
const [TITLE_UNREACHABLE, TITLE_REFUSED, TITLE_OFFLINE, TITLE_PREPARING, TITLE_READY] = [0, 1, 2, 3, 4];

export class Connector {
  origins;
  #dialler;
  #preferences;
  #post;
  /** @type {Promise<unknown> | undefined} The latest request. Answers to earlier ones are dropped. */
  #request;
  /** @type {Peer | undefined} The last one found. */
  #peer;
  /** @type {Refusal | undefined} The origin's reason, if it refused the title. */
  #refusal;

  /**
   * @param {OpenMessage} opening
   * @param {Dialler} dialler
   * @param {(report: Report) => void} post
   */
  constructor({ address, preferences }, dialler, post) {
    this.origins = new Origins(address);
    this.#dialler = dialler;
    this.#preferences = preferences;
    this.#post = post;
    dialler.onLateWebTransport = wasm_bindgen.handle_late_webtransport;
  }

  /**
   * Tells the wasm what becomes of a dial.
   * @param {Promise<Connection | undefined>} dialling
   */
  async follow(dialling) {
    const connection = await dialling;
    if (connection) {
      const { reason = '' } = connection;
      this.#post({ type: 'transport', origin: this.origins.address.origin, transport: { kind: reason ? 'websocket' : 'webtransport', reason } });
      wasm_bindgen.handle_connected(connection, !!reason);
      await connection.closed.catch(() => {});
    }
    wasm_bindgen.handle_closed();
  }

  /** @param {Preferences} preferences */
  prefer(preferences) {
    const { audioTrack } = this.#preferences;
    this.#preferences = preferences;
    // A session has one audio track, so another takes a new session. What is buffered plays on meanwhile.
    if (preferences.audioTrack !== audioTrack) wasm_bindgen.redial();
  }

  /**
   * The wasm calls this, so it must not call the wasm before it returns.
   * @param {ReconnectorOutput} output
   */
  carryOut(output) {
    const [{ origins }, dialler] = [this, this.#dialler];
    switch (output.type) {
      case 'dial':
        return this.follow(dialler.dial(origins.address, output.start, this.#preferences, output.reuse ? dialler.transport : undefined, DIAL_MODES[output.mode]));
      case 'find-peer':
        return this.#answer(output.refresh ? origins.fetchPeers().then(() => origins.findPeer()) : origins.findPeer(), (peer) => {
          this.#peer = peer;
          wasm_bindgen.handle_peer(!!peer);
        });
      case 'probe-origin':
        return this.#answer(origins.probe(1000 * output.timeout), wasm_bindgen.handle_origin);
      case 'fetch-title':
        return this.#answer(fetchTitle(origins.address), ({ status, refusal }) => {
          this.#refusal = refusal;
          const known = status?.state === 'offline' ? TITLE_OFFLINE : preparingNotice(status) ? TITLE_PREPARING : TITLE_READY;
          wasm_bindgen.handle_title(refusal ? TITLE_REFUSED : status ? known : TITLE_UNREACHABLE);
        });
      case 'switch-to-peer':
        dialler.transport = this.#peer?.transport;
        return this.#peer && origins.moveTo(this.#peer);
      case 'reconnecting':
        return this.#post(RECONNECTING);
      case 'offline':
        return this.#post(OFFLINE);
      case 'gave-up':
        return this.#post({ type: 'failed', .../** @type {Refusal} */ (FAILURES[output.failure] ?? this.#refusal) });
    }
  }

  /**
   * @template Answer
   * @param {Promise<Answer>} request
   * @param {(answer: Answer) => void} deliver
   */
  async #answer(request, deliver) {
    this.#request = request;
    const answer = await request;
    if (this.#request === request) deliver(answer);
  }
}
