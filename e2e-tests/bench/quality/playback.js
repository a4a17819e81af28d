// Both players watch the master's ladders through one link each, and what they showed is scored afterwards.

import { Recording } from '../../harness/recording.js';
import { LINKS, chooseTraces } from '../links.js';
import { USUAL_PLAYERS } from '../players.js';
import { watch } from '../rows/watch.js';
import { onTestbed } from '../testbed.js';
import { prepareLadders } from './ladders.js';
import { shownQuality, weirLadders } from './shown.js';
import { staticHls } from './static-hls.js';
import { masterTitle } from './title.js';
import { STEP, frameScores } from './vmaf.js';

const FIXED_SECONDS = { clean: 15, far: 20, thin: 30, lossy: 25, cliff: 28 };
const TRACES = 8;
const TRACE_SECONDS = 45;

export const fixedLinks = () => Object.entries(FIXED_SECONDS).map(([name, seconds]) => ({ name, link: LINKS[name], seconds }));
export const traceLinks = (folder) => chooseTraces(folder, TRACES).map(({ name, link }) => ({ name, link, seconds: TRACE_SECONDS }));

/** Encodes all that the players need, unless it is in the cache. */
export function prepareBoth(binary, references) {
  const master = masterTitle(references);
  const { title, ladders } = prepareLadders(binary, master.file);
  const hls = staticHls(master);
  return { origin: { binary, title, hlsFolder: hls.folder }, master, ladders: { ...ladders, source: { rungs: [master] }, hls } };
}

function scored({ master, ladders }, recording, player) {
  const ladderOf = player === 'weir' ? weirLadders(recording, ladders.quick.rungs.length) : () => 'hls';
  const scores = {};
  return shownQuality(recording, (frame) => {
    const ladder = ladderOf(frame);
    const rendition = `${ladder} ${frame.height}`;
    const rung = ladders[ladder].rungs.find(({ height }) => height === frame.height);
    if (!rung) throw new Error(`${player} showed frame ${frame.number} from "${rendition}", which does not exist`);
    // The frame numbers are no part of the picture.
    scores[rendition] ??= frameScores(rung, master, master.height / 8);
    return { rendition, vmaf: scores[rendition][Math.round(frame.number / STEP)] ?? scores[rendition].at(-1) };
  });
}

export async function watchBoth(prepared, { link, seconds }, together) {
  const run = (player) => onTestbed({ ...prepared.origin, player, seed: 1 }, (testbed) => watch(testbed, link, seconds));
  const names = USUAL_PLAYERS;
  const runs = together ? await Promise.all(names.map(run)) : [];
  if (!together) for (const player of names) runs.push(await run(player));
  const players = runs.map(({ figures, details: { pages: [{ frames, stats }] } }, index) => (
    [names[index], { ...figures, ...scored(prepared, new Recording({ frames, stats }, 0, seconds * 1000), names[index]) }]
  ));
  return { together, browser: runs[0].browser, players: Object.fromEntries(players), details: runs.map(({ details }) => details) };
}
