// The link: a process that moves IP packets between two TUN devices, and counts them.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { Bottleneck } from './bottleneck.js';

const MTU = 1500;
/** Packets on their way in one direction. It is far above what any link here holds. */
const MAX_IN_FLIGHT = 20_000;
/** Polling costs less than a wake-up for each packet. Its mean delay, in and out, is taken off each packet's. */
const POLL_MS = 1;
const TICK_MS = 100;
/** An hour's worth. */
const MAX_TICKS = 36_000;
const LATE_MS = 5;
const PROTOCOLS = { 6: 'tcp', 17: 'udp' };

function openTun(name) {
  const device = fs.openSync('/dev/net/tun', fs.constants.O_RDWR | fs.constants.O_NONBLOCK);
  // Node has no ioctl. This is TUNSETIFF with IFF_TUN | IFF_NO_PI.
  const attach = 'open(TUN, "+<&=3") and ioctl(TUN, 0x400454ca, $request = pack("Z16 s x22", shift, 0x1001)) or die $!';
  // As a child's standard input, the device would be made to block.
  execFileSync('perl', ['-e', attach, name], { stdio: ['ignore', 'ignore', 'inherit', device] });
  return device;
}

let bottleneck, epoch;
const now = () => performance.now() - epoch;
/** `flows` has the bytes delivered in each tick, by origin address and protocol. `late` counts packets that this process forwarded over `LATE_MS` late. */
const record = { tickMs: TICK_MS, flows: {}, queue: [], packets: 0, lost: 0, late: 0 };

function count(packet) {
  const tick = Math.min(Math.floor(now() / TICK_MS), MAX_TICKS);
  const flow = (record.flows[`${packet.subarray(12, 16).join('.')} ${PROTOCOLS[packet[9]] ?? 'other'}`] ??= []);
  flow[tick] = (flow[tick] ?? 0) + packet.length;
  record.queue[tick] = bottleneck.queuedBytes;
}

const buffer = Buffer.alloc(MTU);
function receive(device) {
  try {
    return Buffer.from(buffer.subarray(0, fs.readSync(device, buffer)));
  } catch (error) {
    if (error.code !== 'EAGAIN') throw error;
  }
}

/** Gives a function that takes in what has been sent, and hands over what is due. */
function direction(from, to, arrival, delivered) {
  const flight = [];
  return () => {
    for (let packet; (packet = receive(from)); record.packets++) {
      const at = flight.length < MAX_IN_FLIGHT ? arrival(packet.length) : undefined;
      if (at === undefined) record.lost++;
      else flight.push({ at: Math.max(at, flight.at(-1)?.at ?? 0), packet });
    }
    while (flight[0]?.at <= now() + POLL_MS) {
      const { at, packet } = flight.shift();
      if (now() - at > LATE_MS) record.late++;
      fs.writeSync(to, packet);
      delivered?.(packet);
    }
  };
}

// Each poll ends in an error, whose stack would be most of this process's work.
Error.stackTraceLimit = 0;
const [origin, viewer] = process.argv.slice(2).map(openTun);
const directions = [
  direction(origin, viewer, (bytes) => bottleneck.pass(now(), bytes), count),
  direction(viewer, origin, () => now() + bottleneck.delayAt(now())),
];

process.on('message', ({ start }) => {
  if (!start) return process.send(record);
  [bottleneck, epoch] = [new Bottleneck(start), performance.now()];
  setInterval(() => directions.forEach((pump) => pump()), POLL_MS);
  process.send(performance.timeOrigin + epoch);
});
process.on('disconnect', () => process.exit());
// A busy browser must not slow the network.
execFileSync('chrt', ['--fifo', '--pid', '1', String(process.pid)]);
console.log('ready');
