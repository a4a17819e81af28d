// Runs beside the origin: publishes the feed, and notes when each frame was handed over and when it could be read.

import { FPS } from '../../harness/footage.js';
import { startPublisher, untilState, wallClock } from '../../harness/publisher.js';

/** The polling interval. It is not a multiple of the frame time, so that polls sample all phases of a frame. */
const LOOK_MS = 207;
const { ingest, origin, ...feed } = JSON.parse(process.argv[2]);

const publisher = await startPublisher(ingest, feed);
await untilState(origin, feed.name, 'ready');
const looks = [];
setInterval(async () => {
  const asked = wallClock();
  const { window } = await (await fetch(`${origin}/api/titles/${feed.name}`)).json();
  if (!window) return;
  // On average the newest frame has been there for half a frame's time.
  const at = (asked + wallClock()) / 2;
  const readableMs = at - publisher.handed[Math.round(window.edge * FPS)] - 500 / FPS;
  looks.push({ at, readableMs, encodingMs: window.encoding * 1000 });
}, LOOK_MS);
process.on('message', () => process.send({ handed: publisher.handed, looks, log: publisher.log() }));
process.on('disconnect', () => process.exit());
console.log('ready');
