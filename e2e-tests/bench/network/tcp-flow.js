// One end of a bulk TCP flow: the sender, or with a local address the receiver.

import net from 'node:net';

const MAX_LIFE_MS = 300_000;
const BLOCK = Buffer.alloc(64 << 10);
const [port, host, localAddress] = process.argv.slice(2);
const ready = () => console.log('ready');

if (localAddress) {
  net.connect({ port, host, localAddress }, ready).resume();
} else {
  const flood = (socket) => socket.write(BLOCK, (error) => error || flood(socket));
  net.createServer(flood).listen({ port, host }, ready);
}
setTimeout(() => process.exit(), MAX_LIFE_MS);
process.on('disconnect', () => process.exit());
