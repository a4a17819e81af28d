// The results in a folder, as Markdown.

import fs from 'node:fs';
import path from 'node:path';
import { mean, sum } from '../measures.js';
import { markdown, show } from '../report/table.js';
import { LADDERS } from './ladders.js';

const NAMES = { weir: 'Weir', 'hls.js': 'hls.js' };
const TARGETS = { topVmaf: 93, lead: 8, fullHeightSeconds: 3, cores: 0.2 };
/** The most bytes for the same VMAF, as a multiple of the anchor's. */
const ratioTargets = (clip) => ({ slides: { av1: 0.45 }, screen: {} })[clip] ?? { h264: 1.05, av1: 0.7 };

const judged = (text, isMiss) => (isMiss ? `**${text}**` : text);

function clipRows(results) {
  return results.flatMap(({ name, width, height, fps, ladders }) =>
    Object.entries(ladders).map(([ladder, { ratio, from, to, points, coreMinutesPerHour, megabytesPerHour }], index) => [
      index ? '' : `${name}, ${width}×${height} at ${fps}`,
      LADDERS[ladder].label,
      judged(show(ratio, 2), ratio > ratioTargets(name)[ladder]),
      ratio ? `${from}–${to}` : '–',
      judged(show(points.at(-1).vmaf, 1), ladder !== 'quick' && points.at(-1).vmaf < TARGETS.topVmaf),
      ...[points.at(-1).kbps, coreMinutesPerHour, megabytesPerHour].map((value) => show(value, 0)),
    ]),
  );
}

function traceRows(results) {
  const of = (player, figure) => results.map(({ players }) => players[player][figure]);
  const row = (label, figure, combine, lead) => {
    const [weir, peer] = Object.keys(NAMES).map((player) => combine(of(player, figure)));
    return [label, show(weir, 1), show(peer, 1), judged(show(weir - peer, 1), weir - peer < lead)];
  };
  return results.length ? [
    row('VMAF from the first moving frame; a freeze scores 0', 'vmaf', mean, TARGETS.lead),
    row('VMAF from navigation; the wait scores 0 too', 'vmafWithWait', mean),
    row('VMAF of the moving picture alone', 'vmafMoving', mean),
    row('Frozen in all, s', 'frozenSeconds', sum),
    row('Frames a second', 'fps', mean),
  ] : [];
}

function linkRows(results) {
  const longest = (seconds) => Object.entries(seconds).sort(([, a], [, b]) => b - a)[0]?.[0] ?? '–';
  return results.flatMap(({ name, players }) =>
    Object.entries(players).map(([player, run], index) => [
      ...(index ? ['', ''] : [name, show(run.linkKbps, 0)]),
      NAMES[player],
      ...[run.vmaf, run.vmafWithWait, run.startSeconds ?? Infinity, run.frozenSeconds, run.fps].map((value) => show(value, 1)),
      longest(run.seconds),
    ]),
  );
}

function unpreparedRows(results) {
  return results.map(({ name, startSeconds, fullHeightSeconds, meanLines, fps, openingCores, laterCores }) => [
    name,
    show(startSeconds ?? Infinity, 2),
    judged(show(fullHeightSeconds ?? Infinity, 2), (fullHeightSeconds ?? Infinity) > TARGETS.fullHeightSeconds),
    show(meanLines, 0), show(fps, 1),
    ...[openingCores, laterCores].map((cores) => judged(show(cores, 2), cores >= TARGETS.cores)),
  ]);
}

export function report(folder) {
  const files = fs.readdirSync(folder).filter((name) => name.endsWith('.json')).sort();
  const results = files.map((name) => JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')));
  const of = (...rows) => results.filter(({ row }) => rows.includes(row));
  const tables = [
    [['Clip', 'Ladder', 'Bytes, × anchor', 'Over VMAF', 'Top rung, VMAF', 'Top rung, kbit/s', 'Encoding, core-minutes an hour', 'Store, MB an hour'], clipRows(of('clips'))],
    [[`Over ${of('traces').length} traces`, 'Weir', 'hls.js', 'Difference'], traceRows(of('traces'))],
    [['Link', 'Mean kbit/s', 'Player', 'VMAF', 'With the wait', 'Start, s', 'Frozen, s', 'Frames a second', 'Shown longest'], linkRows(of('links', 'traces'))],
    [['Round', 'Start, s', '1080 lines, s', 'Mean lines', 'Frames a second', 'Cores, first 18 s', 'Cores, next 18 s'], unpreparedRows(of('unprepared'))],
  ];
  return [...tables.filter(([, rows]) => rows.length).map(([head, rows]) => markdown(head, rows)), 'A figure in bold misses its target.'].join('\n\n');
}
