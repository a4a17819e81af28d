// Keeps a connection open: to the origin or, if that is dead or draining, to a peer.

/* global wasm_bindgen */
/** @import { Connection, Dialler } from './dial.js' */
/** @import { Refuge } from '../api/origins.js' */
/** @import { Opening, Preferences, Report, Transport } from '../element/messages.js' */
import { sleep } from '../api/ask.js';
import { Origins } from '../api/origins.js';
import { OFFLINE, RECONNECTING, askTitle, preparingNotice } from '../api/title.js';

/** How long to go on dialling an origin that has never answered, and one that has. */
const FIRST_PATIENCE_MS = 5000;
const PATIENCE_MS = 60_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;
const OFFLINE_RETRY_MS = 500;
/** One may have met an origin that was just starting. */
const MAX_BLOCKED_DIALS = 2;
/** An origin sends its status four times a second, once it has opened the title. That may itself take a while. */
const [SUSPICIOUS_MS, STALL_MS, OPENING_MS] = [700, 1000, 4000];

export class Keeper {
  origins;
  #dialler;
  #preferences;
  #post;
  /** @type {'redial' | 'offline' | 'draining' | undefined} Why the latest connection was closed, unless it was lost. */
  #cause;
  /** Whether the origin has answered on the latest connection. */
  #answered = false;
  #hasPlayed = false;
  /** Dials that brought no connection, although the origin answered over HTTP. */
  #blockedDials = 0;
  /** @type {Transport | undefined} For the next dial. Usually that asks, as a restarted origin has a new certificate. */
  #transport;
  #giveUpAt = performance.now() + FIRST_PATIENCE_MS;
  #wait = FIRST_RETRY_MS;
  #stallTimer = 0;
  #packets = 0;
  /** When packets were last seen to come. It is infinite unless their absence would mean something. */
  #heardAt = Infinity;
  #isAsking = false;

  /**
   * @param {Opening} opening
   * @param {Dialler} dialler
   * @param {(report: Report) => void} post
   */
  constructor({ address, preferences }, dialler, post) {
    this.origins = new Origins(address);
    this.#dialler = dialler;
    this.#preferences = preferences;
    this.#post = post;
  }

  /** @param {Promise<Connection | undefined>} dialling */
  async run(dialling) {
    for (;;) {
      const connection = await dialling;
      if (connection) await this.#use(connection);
      const refusal = this.#cause === 'redial' ? undefined : await this.#recover(!!connection);
      if (refusal) return this.#post({ type: 'failed', ...refusal });
      dialling = this.#dialler.dial(this.origins.address, wasm_bindgen.reconnect(), this.#preferences, this.#transport);
      [this.#cause, this.#transport, this.#answered] = [undefined, undefined, false];
    }
  }

  /** @param {Preferences} preferences */
  prefer(preferences) {
    // A session has one sound track, so another takes a new session. What is buffered plays on meanwhile.
    if (preferences.audioTrack !== this.#preferences.audioTrack) this.hangUp('redial');
    this.#preferences = preferences;
  }

  /** @param {'redial' | 'offline' | 'draining'} cause */
  hangUp(cause) {
    this.#cause = cause;
    this.#dialler.connection?.close();
  }

  /** Moves to a WebSocket for good, and tells whether it was on WebTransport. */
  leaveQuic() {
    if (this.#dialler.connection?.reason) return false;
    this.#dialler.quicFault = 'WebTransport’s control stream did not work.';
    this.hangUp('redial');
    return true;
  }

  /** @param {Report} report One of the wasm's. */
  follow({ type, stats }) {
    const now = performance.now();
    // The control stream and the datagrams must both work, so the first of them starts the wait for the other.
    if (type === 'opened' || type === 'streaming') this.#expectAnswer(STALL_MS);
    if (type === 'queued' || type === 'connected') this.#answered = true;
    if (type === 'connected') this.#heardAt = now;
    if (type !== 'tick' || !stats || this.#heardAt === Infinity) return;
    if (stats.packetsReceived !== this.#packets) [this.#packets, this.#heardAt] = [stats.packetsReceived, now];
    else if (now - this.#heardAt > SUSPICIOUS_MS && !this.#isAsking) this.#leaveIfDead();
  }

  /** @param {Connection} connection */
  async #use(connection) {
    const { reason = '' } = connection;
    const { origin } = this.origins.address;
    this.#post({ type: 'transport', origin, transport: { kind: reason ? 'websocket' : 'webtransport', reason } });
    wasm_bindgen.attach(connection);
    if (this.#cause) connection.close();
    this.#expectAnswer(OPENING_MS);
    await connection.closed.catch(() => {});
    clearTimeout(this.#stallTimer);
    this.#heardAt = Infinity;
    if (!this.#answered) return;
    this.#hasPlayed = true;
    this.#bePatient();
  }

  /**
   * Ends a WebTransport session that opens and then brings nothing.
   * @param {number} millis
   */
  #expectAnswer(millis) {
    clearTimeout(this.#stallTimer);
    this.#stallTimer = setTimeout(() => {
      const { connection } = this.#dialler;
      if (!connection || connection.reason || this.#answered) return;
      this.#dialler.lesson = 'stalled';
      connection.close();
    }, millis);
  }

  /** A connection outlasts an outage of the network, so silence alone is no reason to leave it. */
  async #leaveIfDead() {
    const heardAt = this.#heardAt;
    this.#isAsking = true;
    const refuge = await this.origins.findReplacement();
    if (refuge && this.#heardAt === heardAt) {
      this.#moveTo(refuge);
      this.hangUp('redial');
    }
    await sleep(SUSPICIOUS_MS);
    this.#isAsking = false;
  }

  /**
   * Waits until it is time to dial again, or gives the reason not to.
   * @param {boolean} connected
   */
  async #recover(connected) {
    if (this.#cause === 'offline') return this.#awaitFeed();
    if (this.#dialler.lesson) return undefined;
    if (this.#cause === 'draining') await this.origins.learn();
    const refuge = await (this.#cause === 'draining' ? this.origins.findPeer() : this.origins.findReplacement());
    if (refuge) this.#moveTo(refuge);
    if (refuge && this.#answered) return undefined;

    if (!this.#answered) {
      // The origin's reason is lost if it hangs up before the wasm has loaded.
      const { standing, refusal } = await askTitle(this.origins.address);
      if (refusal) return refusal;
      if (standing && !connected && !this.#hasPlayed && ++this.#blockedDials === MAX_BLOCKED_DIALS) {
        return { kind: 'unsupported', message: 'Neither WebTransport nor a WebSocket could connect.' };
      }
      if (connected && standing?.state === 'offline') return this.#awaitFeed();
      const mayYetPlay = connected ? preparingNotice(standing) : standing && !this.#hasPlayed;
      if (!mayYetPlay && performance.now() > this.#giveUpAt) {
        const message = this.#hasPlayed ? 'The connection to the origin was lost.' : 'Cannot reach the origin. It may be down.';
        return { kind: 'network', message };
      }
    }
    if (this.#hasPlayed) this.#post(RECONNECTING);
    // At random, so that an origin's viewers do not all come back at once.
    await sleep(this.#wait * (0.5 + Math.random() / 2));
    this.#wait = Math.min(2 * this.#wait, LAST_RETRY_MS);
    return undefined;
  }

  async #awaitFeed() {
    this.#post(OFFLINE);
    this.#transport = this.#dialler.transport;
    this.#bePatient();
    await sleep(OFFLINE_RETRY_MS);
    return undefined;
  }

  #bePatient() {
    [this.#wait, this.#giveUpAt] = [FIRST_RETRY_MS, performance.now() + PATIENCE_MS];
  }

  /** @param {Refuge} refuge */
  #moveTo(refuge) {
    this.origins.moveTo(refuge);
    this.#transport = refuge.transport;
  }
}
