// The origin in use, and the others that have its titles.

/** @import { Address, Transport } from '../element/messages.js' */
import { ask } from './ask.js';
import { attempt } from './attempt.js';
import { withToken } from './token.js';

/** @typedef {{origin: string, transport: Transport}} Refuge */

const MAX_ORIGINS = 9;
const PEER_TIMEOUT_MS = 2000;
/** The origin in use gets this long to answer, beyond the time that a peer took. */
const GRACE_MS = 400;

/** @type {(origin: string, millis?: number) => Promise<Transport>} */
const contact = async (origin, millis) => (await ask(`${origin}/api/transport`, millis)).json();

export class Origins {
  /** @type {Address} */
  address;
  /** @type {Set<string>} */
  #known;

  /** @param {Address} address */
  constructor(address) {
    this.address = address;
    this.#known = new Set([address.origin]);
  }

  /** Asks the origin in use for its peers, which must be done while it still answers. */
  async learn() {
    const { peers = [] } = await contact(this.address.origin).catch(() => ({ peers: [] }));
    for (const peer of peers) {
      const url = attempt(() => new URL(peer));
      if (url && this.#known.size < MAX_ORIGINS) this.#known.add(url.origin);
    }
  }

  /**
   * The first peer to answer that it has the title.
   * @returns {Promise<Refuge | undefined>}
   */
  findPeer() {
    const { origin: current, id, token } = this.address;
    const answers = [...this.#known].filter((origin) => origin !== current).map(async (origin) => {
      const [transport, { ok }] = await Promise.all([
        contact(origin, PEER_TIMEOUT_MS),
        ask(withToken(`${origin}/api/titles/${id}`, token), PEER_TIMEOUT_MS),
      ]);
      return ok ? { origin, transport } : Promise.reject();
    });
    return Promise.any(answers).catch(() => undefined);
  }

  /** A peer, if the origin in use is dead. The peer is asked first: unless it answers, the fault may be the viewer's network. */
  async findReplacement() {
    const asked = performance.now();
    const peer = await this.findPeer();
    const patience = Math.ceil(performance.now() - asked) + GRACE_MS;
    return peer && contact(this.address.origin, patience).then(() => undefined, () => peer);
  }

  /** @param {Refuge} refuge */
  moveTo({ origin }) {
    this.address = { ...this.address, origin };
  }
}
