// Titles whose sources can be sent as they are.

import { FPS, cells, titleFolder } from './footage.js';

/** In frames. It is no multiple of the ladder's. */
export const SOURCE_GOP = 140;
/** Red, green and blue. BT.601 and BT.709 differ by 15 levels in it, and the two ranges by 12. */
export const COLOUR = [220, 60, 40];

/** The VP9 source's. It is above the top rung, so that `min-lines` can rule out the ladder. */
export const VP9_HEIGHT = 368;

/** The only frames of `sparse` between its dense start and end. */
export const SPARSE_FRAMES = [70, 75, 110, 160];
const SPARSE = `,select='lte(n,60)+gte(n,180)+${SPARSE_FRAMES.map((frame) => `eq(n,${frame})`).join('+')}'`;

const numbered = (height, filters = '') =>
  ['-f', 'lavfi', '-i', `testsrc2=s=640x${height}:r=${FPS}[scene];${cells(640, height)}[cells];[scene][cells]overlay${filters}`, '-g', SOURCE_GOP];

/** It holds `h264`, in the Main profile, `vp9`, and `sparse`, which stands still as a screen recording does. */
export const sourceFolder = () => titleFolder('sources', {
  'h264.mp4': [...numbered(360), '-t', 20, '-preset', 'veryfast', '-profile:v', 'main', '-sc_threshold', 0],
  'sparse.mp4': [...numbered(360, SPARSE), '-t', 7, '-fps_mode', 'passthrough'],
  'vp9.webm': [...numbered(VP9_HEIGHT), '-t', 12, '-deadline', 'realtime', '-cpu-used', 8, '-b:v', '600k'],
});

const tags = (name, range) => ['-colorspace', name, '-color_primaries', 'bt709', '-color_trc', 'bt709', '-color_range', range];
const ONLY_IN_CONTAINER = ['-x264-params', 'colormatrix=undef:colorprim=undef:transfer=undef'];
/** Each title's height, matrix and range, and the options that tag it. */
export const COLOUR_TAGS = {
  bt709: [360, 'bt709', 'tv', tags('bt709', 'tv')],
  bt601: [360, 'bt601', 'tv', tags('smpte170m', 'tv')],
  'full-range': [360, 'bt709', 'pc', tags('bt709', 'pc')],
  'untagged-sd': [360, 'bt601', 'tv', []],
  'untagged-hd': [720, 'bt709', 'tv', []],
  'in-container': [720, 'bt601', 'tv', [...tags('smpte170m', 'tv'), ...ONLY_IN_CONTAINER]],
  'vp9-untagged-sd': [360, 'bt601', 'tv', ['-c:v', 'libvpx-vp9', '-cpu-used', 8]],
  'vp9-full-range': [360, 'bt709', 'pc', [...tags('bt709', 'pc'), '-c:v', 'libvpx-vp9', '-cpu-used', 8]],
};

function plain([height, matrix, range, options]) {
  const colour = `color=0x${Buffer.from(COLOUR).toString('hex')}:s=${(height * 16) / 9}x${height}:r=10:d=4,format=rgb24`;
  return ['-f', 'lavfi', '-i', `${colour},scale=out_color_matrix=${matrix}:out_range=${range},format=yuv420p`, '-g', 10, ...options];
}

/** It holds a title of plain `COLOUR` for each of `COLOUR_TAGS`. */
export const colourFolder = () =>
  titleFolder('colours', Object.fromEntries(Object.entries(COLOUR_TAGS).map(([id, recipe]) => [`${id}.mkv`, plain(recipe)])));
