// Two clips that need no footage: lecture slides, and a recording of an editor with scrolling and a pointer.

import fs from 'node:fs';
import path from 'node:path';
import { cachedFolder } from './cache.js';
import { BT709, ffmpeg } from './ffmpeg.js';

const SLIDES = [
  ['Congestion control', 'A sender cannot see the bottleneck', 'It sees delay, loss and acknowledgements', 'Slow start doubles the window each round trip',
    'After a loss, the window is halved', 'Throughput is about MSS / (RTT × √p)'],
  ['Queues and delay', 'A full buffer adds delay, and no throughput', 'At 1 Mbit/s, 100 kB take 800 ms to drain', 'Delay rises before any packet is lost',
    'So a sender that watches it can slow down early', 'But it gives way to one that does not'],
  ['Adaptive bitrate', 'Encode each title at several sizes', 'Estimate the bandwidth from recent segments', 'Keep a reserve in the buffer',
    'Switch only at a keyframe', 'Exercise 4. When is a freeze better than a blur?'],
];
/** No multiple of any GOP. */
const SLIDE_SECONDS = 6.7;

const text = (file, font, size, colour, x, y) =>
  `drawtext=textfile=${file}:expansion=none:font=${font}:fontsize=${size}:fontcolor=${colour}:x=${x}:y=${y}:line_spacing=${Math.round(size / 2)}`;
const box = (x, y, width, height, colour) => `drawbox=${x}:${y}:${width}:${height}:${colour}:t=fill`;
const still = (colour, size) => `color=${colour}:s=${size}:r=30,trim=end_frame=1,format=rgb24`;
const TO_VIDEO = 'scale=out_color_matrix=bt709:out_range=tv,format=yuv420p';
const hold = (seconds) => `${TO_VIDEO},loop=${Math.round(seconds * 30) - 1}:1,setpts=N/30/TB`;

function slides() {
  const texts = Object.fromEntries(SLIDES.flatMap(([heading, ...points], index) => [
    [`heading${index}`, heading],
    [`points${index}`, points.map((point) => `•  ${point}`).join('\n\n')],
    [`footer${index}`, `Computer networks, lecture 7. Slide ${index + 1} of ${SLIDES.length}`],
  ]));
  const bars = (index) => [0, 1, 2, 3].map((bar) => 60 + ((bar * 97 + index * 131) % 300)).map((size, bar) => box(1000 + bar * 60, 580 - size, 44, size, '0xe07b39'));
  const slide = (_, index) => [
    still('white', '1280x720'), box(0, 0, 1280, 120, '0x1f3b66'), ...bars(index),
    text(`heading${index}`, 'Sans', 54, 'white', 60, 34),
    text(`points${index}`, 'Sans', 32, '0x202020', 60, 180),
    text(`footer${index}`, 'Serif', 18, '0x606060', 60, 680),
    `${hold(SLIDE_SECONDS)}[slide${index}]`,
  ].join();
  return { texts, graph: `${SLIDES.map(slide).join(';')};${SLIDES.map((_, index) => `[slide${index}]`).join('')}concat=${SLIDES.length}` };
}

function screen() {
  const seconds = 12;
  const source = (name) => fs.readFileSync(new URL(`../network/${name}.js`, import.meta.url), 'utf8');
  const texts = {
    code: ['bottleneck', 'forwarder'].map(source).join('\n'),
    files: ['network/', ...['bottleneck', 'forwarder', 'namespace', 'network', 'tcp-flow'].map((name) => `    ${name}.js`)].join('\n'),
    menu: 'File    Edit    Selection    View    Go    Run    Terminal    Help',
    pointer: '◤',
  };
  // Two quick scrolls and a slow one, with time to read between them.
  const scroll = '400*clip(t-1.5,0,1)+700*clip((t-4.7)/0.8,0,1)+120*clip(t-8,0,3)';
  const graph = [
    `${still('0x252526', '1280x720')},${box(0, 0, 1280, 32, '0x3c3c3c')},${box(0, 700, 1280, 20, '0x007acc')},` +
      `${text('menu', 'Sans', 14, '0xcccccc', 12, 9)},${text('files', 'Sans', 14, '0xcccccc', 16, 52)},${hold(seconds)}[window]`,
    `${still('0x1e1e1e', '1080x2400')},${text('code', 'Mono', 14, '0x9cdcfe', 16, 12)},${hold(seconds)},crop=1080:668:0:'${scroll}'[page]`,
    `[window][page]overlay=200:32,${text('pointer', 'Sans', 22, 'white', "'640+420*sin(t*0.9)'", "'340+230*sin(t*1.4)'")}`,
  ].join(';');
  return { texts, graph };
}

export const GENERATED = { slides, screen };

/** Makes one of `GENERATED`, losslessly, and gives its path. */
export function generate(name) {
  const { texts, graph } = GENERATED[name]();
  const made = cachedFolder(name, [texts, graph], (cwd) => {
    for (const [file, content] of Object.entries(texts)) fs.writeFileSync(path.join(cwd, file), content);
    ffmpeg(['-filter_complex', graph, '-r', 30, '-c:v', 'libx264', '-preset', 'ultrafast', '-qp', 0, ...BT709, `${name}.mkv`], { cwd });
  });
  return path.join(made, `${name}.mkv`);
}
