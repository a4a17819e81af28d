// Two new namespaces, the origin's and the viewer's, joined only by the link.

import { once } from 'node:events';
import { Namespace } from './namespace.js';

/** The origin has an address for each viewer, so that the link can tell their packets apart. */
export const ORIGINS = ['10.77.0.1', '10.77.0.2', '10.77.0.3', '10.77.0.4'];
const VIEWER = '10.77.1.1';
const TCP_FLOW = { from: '10.77.0.100', to: '10.77.1.100', port: '5001' };
const DEVICE = 'link0';
const SPARE_DEVICE = 'link1';
const ANSWER_MS = 10_000;

function raise(namespace, device, addresses) {
  namespace.configure(
    // An IPv6 address that appears late makes Chromium drop its connections.
    `link set ${device} addrgenmode none`,
    ...addresses.map((address) => `address add ${address}/32 dev ${device}`),
    `link set ${device} up`,
  );
}

export class Network {
  origin = new Namespace();
  viewer = new Namespace();
  #forwarder;

  async connect() {
    this.#forwarder = await this.origin.startScript(new URL('forwarder.js', import.meta.url), DEVICE, SPARE_DEVICE);
    this.origin.configure(`link set ${SPARE_DEVICE} netns ${this.viewer.name}`);
    raise(this.origin, DEVICE, [...ORIGINS, TCP_FLOW.from]);
    raise(this.viewer, SPARE_DEVICE, [VIEWER, TCP_FLOW.to]);
    this.origin.configure(`route add ${VIEWER} dev ${DEVICE} congctl bbr`);
    this.viewer.configure(`route add default dev ${SPARE_DEVICE} src ${VIEWER}`);
  }

  /** Packets pass, and a trace runs, from now on. Gives that time, as `Date.now()` counts it. */
  start(link) {
    return this.#ask({ start: link });
  }

  /** What the link has carried. */
  record() {
    return this.#ask({});
  }

  /** Starts a TCP download that always wants more. Gives its address, and a function that tells its controller. */
  async startTcpFlow(controller) {
    const script = new URL('tcp-flow.js', import.meta.url);
    this.origin.configure(`route add ${TCP_FLOW.to} dev ${DEVICE} congctl ${controller}`);
    await this.origin.startScript(script, TCP_FLOW.port, TCP_FLOW.from);
    await this.viewer.startScript(script, TCP_FLOW.port, TCP_FLOW.from, TCP_FLOW.to);
    return { address: TCP_FLOW.from, controller: () => this.origin.output('ss', '-Htin', 'dst', TCP_FLOW.to).match(/bbr|cubic/)?.[0] };
  }

  close() {
    this.viewer.remove();
    this.origin.remove();
  }

  async #ask(message) {
    this.#forwarder.send(message);
    const [answer] = await once(this.#forwarder, 'message', { signal: AbortSignal.timeout(ANSWER_MS) });
    return answer;
  }
}
