// The origin in use, and its peers: the other origins that the player can fail over to.

/** @import { Address, Transport } from '../element/messages.js' */
import { request } from './request.js';
import { attempt } from './attempt.js';
import { withToken } from './token.js';

/** @typedef {{origin: string, transport: Transport}} Peer */

const MAX_ORIGINS = 9;
const PEER_TIMEOUT_MS = 2000;

/** @type {(origin: string, millis?: number) => Promise<Transport>} */
const fetchTransport = async (origin, millis) => (await request(`${origin}/api/transport`, millis)).json();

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

  /** Fetches the origin's list of peers. Call it early: once the origin is dead, the list cannot be had. */
  async fetchPeers() {
    const { peers = [] } = await fetchTransport(this.address.origin).catch(() => ({ peers: [] }));
    for (const peer of peers) {
      const url = attempt(() => new URL(peer));
      if (url && this.#known.size < MAX_ORIGINS) this.#known.add(url.origin + url.pathname.replace(/\/$/, ''));
    }
  }

  /**
   * The first peer to answer that it has the title.
   * @returns {Promise<Peer | undefined>}
   */
  findPeer() {
    const { origin: current, id, token } = this.address;
    const answers = [...this.#known].filter((origin) => origin !== current).map(async (origin) => {
      const [transport, { ok }] = await Promise.all([
        fetchTransport(origin, PEER_TIMEOUT_MS),
        request(withToken(`${origin}/api/titles/${id}`, token), PEER_TIMEOUT_MS),
      ]);
      return ok ? { origin, transport } : Promise.reject();
    });
    return Promise.any(answers).catch(() => undefined);
  }

  /**
   * Whether the origin in use answers in time.
   * @param {number} millis
   */
  probe(millis) {
    return fetchTransport(this.address.origin, Math.ceil(millis)).then(() => true, () => false);
  }

  /** @param {Peer} peer */
  moveTo({ origin }) {
    this.address = { ...this.address, origin };
  }
}
