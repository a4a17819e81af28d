// Serves a rival's page: each of the files that are named, under its last name.

import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { gzipSync } from 'node:zlib';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript' };
/** With these, moq's player may share memory with its audio worklet. */
const ISOLATION = { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' };
const [port, ...files] = process.argv.slice(2);
const bodies = new Map(files.map((file) => [`/${path.basename(file)}`, gzipSync(fs.readFileSync(file))]));

function answer({ url }, response) {
  if (!bodies.has(url)) return response.writeHead(404).end();
  response.writeHead(200, { 'content-type': TYPES[path.extname(url)] ?? 'text/plain', 'content-encoding': 'gzip', ...ISOLATION }).end(bodies.get(url));
}

http.createServer(answer).listen(Number(port), '0.0.0.0', () => console.log('ready'));
process.on('disconnect', () => process.exit());
