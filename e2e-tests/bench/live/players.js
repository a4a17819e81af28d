// All that differs between the live players: the server, how the feed reaches it, and the page to open.

import fs from 'node:fs';
import path from 'node:path';
import { AAC, STREAM_KEY, UNBUFFERED } from '../../harness/publisher.js';
import { PORTS } from '../players.js';
import { startOrigin } from '../testbed.js';
import { JANUS_RTP, installJanus, startJanus } from './rivals/janus.js';
import { MOQ_INGEST, installMoq, startMoq } from './rivals/moq.js';

const NAME = 'live';
const RTMP = '127.0.0.1:1935';
const WHIP = '127.0.0.1:8189';
/** A muxer holds each frame until it has later audio. With packets of 20 ms, every third frame would wait for the next. */
const OPUS = '-c:a libopus -b:a 96k -ac 2 -frame_duration 10';

const weir = (flags) => ({
  port: PORTS.origin,
  // The others take no notice of the window's size, so Weir is told not to.
  path: ({ height, muted }) => `/embed/${NAME}?autoplay=1&controls=0&max-lines=${height}${muted ? '&muted=1' : ''}`,
  title: `http://127.0.0.1:${PORTS.origin}/api/titles/${NAME}`,
  start(namespace, { binary, folder, flags: more = [] }) {
    const store = fs.mkdtempSync(path.join(folder, 'store-'));
    return startOrigin(namespace, binary, ['--store', store, '--stream-key', STREAM_KEY, ...flags, ...more]);
  },
});

const rtmp = (codecs) => `${codecs} ${UNBUFFERED} -tcp_nodelay 1 -f flv rtmp://${RTMP}/${NAME}/${STREAM_KEY}`;
const rtp = (type, port) => `-payload_type ${type} -f rtp rtp://127.0.0.1:${port}?pkt_size=1200`;

/**
 * `output(video)` has ffmpeg's options, given those of the video encoder, which are the same for all. `copy` has those
 * for a feed that is encoded already. `start` gives the server's process.
 */
export const PLAYERS = {
  rtmp: { name: 'Weir, RTMP', ...weir(['--rtmp', RTMP]), output: (video) => rtmp(`${video} ${AAC}`), copy: rtmp('-c copy') },
  whip: {
    name: 'Weir, WHIP',
    ...weir(['--whip', WHIP]),
    output: (video) => `${video} ${OPUS} ${UNBUFFERED} -f whip -authorization ${STREAM_KEY} http://127.0.0.1:${PORTS.origin}/whip/${NAME}`,
  },
  janus: {
    name: 'Janus',
    port: PORTS.peer,
    path: () => '/janus.html',
    install: installJanus,
    start: startJanus,
    output: (video) => `-an ${video} ${rtp(...JANUS_RTP.video)} -vn ${OPUS} ${rtp(...JANUS_RTP.audio)}`,
  },
  moq: {
    name: 'moq',
    port: PORTS.peer,
    path: () => '/moq.html',
    install: installMoq,
    start: startMoq,
    output: (video) => `${video} ${OPUS} ${UNBUFFERED} -f flv tcp://127.0.0.1:${MOQ_INGEST}?tcp_nodelay=1`,
  },
};
