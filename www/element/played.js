/** Ranges this close together are merged: a pause or a new connection may move the playhead by a few frames. */
const SEAM_SECONDS = 0.1;
/** Past this the shortest range is forgotten. */
const MAX_RANGES = 256;

/**
 * Adds a range to a sorted list of disjoint ranges, merging those that it touches.
 * @param {number[][]} ranges
 * @param {number} start
 * @param {number} end
 */
export function withRange(ranges, start, end) {
  if (!(end > start)) return ranges;
  const touching = ranges.filter(([from, to]) => from <= end + SEAM_SECONDS && to >= start - SEAM_SECONDS);
  const edges = [start, end, ...touching.flat()];
  const all = [...ranges.filter((range) => !touching.includes(range)), [Math.min(...edges), Math.max(...edges)]];
  return all.sort((a, b) => b[1] - b[0] - (a[1] - a[0])).slice(0, MAX_RANGES).sort((a, b) => a[0] - b[0]);
}
