// Figures from what the pixels and the speaker showed, and from what the link carried.

export const FREEZE_MS = 250;
/** A picture that is held longer than this, and not frozen, belongs to thinned video. */
const JERK_MS = 90;
/** Sound that has not begun this long after the picture moves is missing. */
const AUDIO_START_MS = 250;
const AUDIO_BLOCK_MS = 512 / 48;

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;

/** Each readable picture that is another frame than the one before. */
export function framesOf({ frames }) {
  return frames.filter(({ number }) => number !== null).filter(({ number }, index, all) => number !== all[index - 1]?.number);
}

/** The picture moves with its second frame: a first frame that stands still is a poster. */
export const firstMoving = (frames) => frames[1]?.at ?? null;

export function watching(recording) {
  const [, ...frames] = framesOf(recording);
  // A player that never starts is frozen throughout.
  if (!frames.length) return { frozenSeconds: recording.seconds, fps: 0, meanLines: 0, switchesPerMinute: 0, series: [] };
  const holds = frames.map(({ at }, index) => (frames[index + 1]?.at ?? recording.to) - at);
  const switches = recording.switches.filter(([before]) => before.number !== null);
  // By time and not by frames, so that thinning a low rung does not raise the mean.
  const moving = holds.map((hold) => (hold > FREEZE_MS ? 0 : hold));
  return {
    frozenSeconds: sum(holds.filter((hold) => hold > FREEZE_MS)) / 1000,
    jerkySeconds: sum(moving.filter((hold) => hold > JERK_MS)) / 1000,
    fps: frames.length / (sum(holds) / 1000),
    meanLines: sum(frames.map(({ height }, index) => height * moving[index])) / (sum(moving) || 1),
    switchesPerMinute: (switches.length * 60) / recording.seconds,
    unreadable: recording.frames.filter(({ number }) => number === null).length,
    series: outline(frames, holds),
  };
}

/** `[second, height]` at each corner of a plot of the picture's size, with a gap for each freeze. */
function outline(frames, holds) {
  return frames.flatMap(({ at, height }, index) => {
    const frozen = holds[index] > FREEZE_MS;
    const level = frames[index - 1]?.height === height && frames[index + 1]?.height === height;
    if (frozen) return [[at / 1000, height], [at / 1000, null]];
    return level && holds[index - 1] <= FREEZE_MS ? [] : [[at / 1000, height]];
  });
}

/** The time without the tone since the picture first moved, in blocks whose peak is under `floor`. */
export function silentSeconds(recording, floor) {
  const from = (firstMoving(framesOf(recording)) ?? recording.from) + AUDIO_START_MS;
  const blocks = recording.audio.filter(({ at }) => at >= from);
  const unheard = (recording.audio[0]?.at ?? recording.to) - from;
  return (Math.max(0, unheard) + blocks.filter(({ peak }) => peak < floor).length * AUDIO_BLOCK_MS) / 1000;
}

/** What the link delivered from one address between two of its seconds. */
export function deliveredKbps({ flows, tickMs }, address, from, to) {
  const ticks = Object.entries(flows).flatMap(([name, bytes]) =>
    name.startsWith(`${address} `) ? bytes.slice((from * 1000) / tickMs, (to * 1000) / tickMs) : [],
  );
  return (sum(ticks) * 8) / 1000 / (to - from);
}

export const jain = (rates) => sum(rates) ** 2 / (rates.length * sum(rates.map((rate) => rate ** 2)));

/** The least-squares slope of `[x, y]` points. */
export function slope(points) {
  const [x0, y0] = [0, 1].map((axis) => mean(points.map((point) => point[axis])));
  return sum(points.map(([x, y]) => (x - x0) * (y - y0))) / sum(points.map(([x]) => (x - x0) ** 2));
}
