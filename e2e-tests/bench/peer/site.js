// Serves the other players and their pages, and passes `/hls/` on to the origin beside it. With all on one host and port,
// a player gets its media over the connection that its script has warmed, as it would from one web server.
// Given a folder, it serves that folder's files as the title's HLS.

import fs from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import { pipeline } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { TITLE } from '../footage.js';
import { SHAKA_SCRIPT } from './shaka.js';

/** nginx's default. Node's own 5 s would make hls.js reconnect. */
const KEEP_ALIVE_MS = 75_000;
const [port, originPort] = process.argv.slice(2).map(Number);
const hlsFolder = process.argv[4];

const gzipped = (file, type) => ({ type, encoding: 'gzip', body: gzipSync(fs.readFileSync(file), { level: 9 }) });
const plain = (file, type) => ({ type, encoding: 'identity', body: fs.readFileSync(file) });
const FILES = new Map([
  ...['hls.html', 'shaka.html'].map((page) => [`/${page}`, gzipped(new URL(page, import.meta.url), 'text/html')]),
  ...(fs.existsSync(SHAKA_SCRIPT) ? [['/shaka.js', gzipped(SHAKA_SCRIPT, 'text/javascript')]] : []),
  ['/hls.light.min.js', gzipped(createRequire(import.meta.url).resolve('hls.js/dist/hls.light.min.js'), 'text/javascript')],
]);
for (const name of hlsFolder ? fs.readdirSync(hlsFolder) : []) {
  const file = `${hlsFolder}/${name}`;
  FILES.set(`/hls/${TITLE.id}/${name}`, name.endsWith('.m3u8') ? gzipped(file, 'application/vnd.apple.mpegurl') : plain(file, 'video/mp4'));
}

function answer({ url: path, headers }, response) {
  const file = FILES.get(path.split('?')[0]);
  if (file) {
    response.writeHead(200, { 'content-type': file.type, 'content-encoding': file.encoding, 'content-length': file.body.length });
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
