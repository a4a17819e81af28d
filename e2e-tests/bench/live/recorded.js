// A feed as OBS sends it: 1080p at 6 Mbit/s, with B frames and a keyframe every 2 s. It is encoded beforehand, since two
// cores cannot do that while they serve and play it.

import path from 'node:path';
import { audio, cells, titleFolder } from '../../harness/footage.js';

export const RECORDED_HEIGHT = 1080;
const WIDTH = 1920;
const GOP_SECONDS = 2;
const BITRATE = '6M';

/** An FLV file that lasts `seconds`: one GOP, over and over. */
export function recordedFeed(fps, seconds) {
  const scene = `testsrc2=s=${WIDTH}x${RECORDED_HEIGHT}:r=${fps},noise=alls=8:allf=t[scene];${cells(WIDTH, RECORDED_HEIGHT, fps)}[cells];[scene][cells]overlay`;
  const x264 = `-c:v libx264 -preset veryfast -pix_fmt yuv420p -bf 2 -b_strategy 0 -sc_threshold 0 -g ${GOP_SECONDS * fps}`;
  const rate = `-b:v ${BITRATE} -maxrate ${BITRATE} -bufsize ${BITRATE}`;
  const gop = titleFolder('live-gop', { 'gop.mp4': ['-f', 'lavfi', '-i', scene, '-t', GOP_SECONDS, ...`${x264} ${rate}`.split(' ')] });
  const looped = ['-stream_loop', -1, '-i', path.join(gop, 'gop.mp4'), ...audio, '-t', seconds, '-c:v', 'copy', '-c:a', 'aac', '-ac', 2];
  return path.join(titleFolder('live-feed', { 'feed.flv': looped }), 'feed.flv');
}
