// Stands in front of an origin on one loopback port. It shapes UDP, passes TCP through, and needs no privileges.

import dgram from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import { Transform } from 'node:stream';

const LOOPBACK = '127.0.0.1';
const IP_AND_UDP_BYTES = 28;
const SOCKET_BUFFER_BYTES = 4 << 20;
const MAX_CLIENTS = 64;

/**
 * `kbps`, `queueBytes` and `loss` apply towards the player; `rttMs` and `down` (an outage) apply both ways. With
 * `sharedWithTcp`, TCP towards the player joins the same queue, as a competing flow that never backs off.
 */
const OPEN_LINK = { kbps: 20_000, rttMs: 10, queueBytes: 100_000, loss: 0, down: false, sharedWithTcp: false };

/** Mulberry32. */
function seededRandom(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Runs each action at its time, and never out of order. */
class DelayLine {
  #waiting = [];
  #timer;

  add(at, action) {
    if (this.#waiting.push({ at, action }) === 1) this.#run();
  }

  #run() {
    while (this.#waiting[0]?.at <= performance.now()) this.#waiting.shift().action();
    if (this.#waiting.length) this.#timer = setTimeout(() => this.#run(), this.#waiting[0].at - performance.now());
  }

  /** An action that adds another leaves a second timer, which must find nothing to send through a closed socket. */
  close() {
    clearTimeout(this.#timer);
    this.#waiting.length = 0;
  }
}

function udpSocket() {
  // An origin that is down answers with an error, which a network would not pass on.
  return dgram.createSocket({ type: 'udp4', recvBufferSize: SOCKET_BUFFER_BYTES }).on('error', () => {});
}

/** A TCP server and a UDP socket on the same free port. */
async function bindBoth() {
  for (;;) {
    const tcp = net.createServer({ noDelay: true }).listen(0, LOOPBACK);
    await once(tcp, 'listening');
    const udp = udpSocket().bind(tcp.address().port, LOOPBACK);
    if (await once(udp, 'listening').catch(() => false)) return { tcp, udp };
    tcp.close();
    udp.close();
  }
}

export async function startRelay(originPort, conditions = {}, seed = 1) {
  const link = { ...OPEN_LINK, ...conditions };
  const counts = { delivered: 0, bytes: 0, lost: 0, overflowed: 0 };
  const random = seededRandom(seed);
  const [up, down] = [new DelayLine(), new DelayLine()];
  const [clients, streams] = [new Map(), new Set()];
  const { tcp, udp } = await bindBoth();
  let busyUntil = 0;

  function toPlayer(packet, port) {
    const now = performance.now();
    const bytes = packet.length + IP_AND_UDP_BYTES;
    const bytesPerMs = link.kbps / 8;
    if (link.down || random() < link.loss) return void counts.lost++;
    if ((busyUntil - now) * bytesPerMs + bytes > link.queueBytes) return void counts.overflowed++;
    busyUntil = Math.max(busyUntil, now) + bytes / bytesPerMs;
    counts.delivered++;
    counts.bytes += bytes;
    down.add(busyUntil + link.rttMs / 2, () => udp.send(packet, port, LOOPBACK));
  }

  function share(chunk, _, pass) {
    if (!link.sharedWithTcp) return pass(null, chunk);
    busyUntil = Math.max(busyUntil, performance.now()) + chunk.length / (link.kbps / 8);
    down.add(busyUntil + link.rttMs / 2, () => pass(null, chunk));
  }

  udp.on('message', (packet, { port }) => {
    if (!clients.has(port) && clients.size < MAX_CLIENTS) {
      clients.set(port, udpSocket().on('message', (answer) => toPlayer(answer, port)).bind(0, LOOPBACK));
    }
    if (!link.down) up.add(performance.now() + link.rttMs / 2, () => clients.get(port)?.send(packet, originPort, LOOPBACK));
  });
  tcp.on('connection', (near) => {
    const far = net.connect({ port: originPort, host: LOOPBACK, noDelay: true });
    for (const [from, to] of [[near, far], [far, near]]) {
      streams.add(from);
      from.on('error', () => to.destroy()).on('close', () => streams.delete(from));
    }
    near.pipe(far).pipe(new Transform({ transform: share })).pipe(near);
  });

  return {
    url: `http://${LOOPBACK}:${tcp.address().port}`,
    counts,
    shape: (change) => Object.assign(link, change),
    /** Reaches the origin from new ports, as a viewer does whose address has changed. */
    rebind() {
      for (const socket of clients.values()) socket.close();
      clients.clear();
    },
    close() {
      for (const closable of [up, down, udp, tcp, ...clients.values()]) closable.close();
      for (const stream of streams) stream.destroy();
    },
  };
}
