// Serves hls.js and its page, and passes `/hls/` on to the origin beside it. With all three on one host and port,
// hls.js gets its media over the connection that its script has warmed, as it would from one web server.

import fs from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import { pipeline } from 'node:stream';
import { gzipSync } from 'node:zlib';

/** nginx's default. Node's own 5 s would make hls.js reconnect. */
const KEEP_ALIVE_MS = 75_000;
const [port, originPort] = process.argv.slice(2).map(Number);

const gzipped = (file, type) => ({ type, body: gzipSync(fs.readFileSync(file), { level: 9 }) });
const FILES = new Map([
  ['/', gzipped(new URL('page.html', import.meta.url), 'text/html')],
  ['/hls.light.min.js', gzipped(createRequire(import.meta.url).resolve('hls.js/dist/hls.light.min.js'), 'text/javascript')],
]);

function answer({ url: path, headers }, response) {
  const file = FILES.get(path.split('?')[0]);
  if (file) {
    response.writeHead(200, { 'content-type': file.type, 'content-encoding': 'gzip', 'content-length': file.body.length });
    response.end(file.body);
    return;
  }
  const request = http.get({ host: '127.0.0.1', port: originPort, path, headers }, (media) => {
    pipeline(media, response.writeHead(media.statusCode, media.headers), () => {});
  });
  request.on('error', () => response.destroy());
}

http.createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, answer).listen(port, '0.0.0.0', () => console.log('ready'));
process.on('disconnect', () => process.exit());
