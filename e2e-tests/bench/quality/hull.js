// Compares two ladders by the bitrate that each needs for the same VMAF. A point is `{ kbps, vmaf }`.

import { mean } from '../measures.js';

const VMAF_RANGE = { from: 40, to: 95 };

const gain = (low, high) => (high.vmaf - low.vmaf) / (high.kbps - low.kbps);

/** The points that no other point, and no mix of two others, beats. Cheapest first. */
export function convexHull(points) {
  const hull = [];
  for (const point of [...points].sort((a, b) => a.kbps - b.kbps || b.vmaf - a.vmaf)) {
    if (point.vmaf <= hull.at(-1)?.vmaf) continue;
    while (hull.length > 1 && gain(hull.at(-2), hull.at(-1)) <= gain(hull.at(-1), point)) hull.pop();
    hull.push(point);
  }
  return hull;
}

/** Between two points, the logarithm of the bitrate is taken as linear in VMAF. Outside the hull there is no answer. */
export function kbpsFor(hull, vmaf) {
  const index = hull.findIndex((high, at) => at > 0 && hull[at - 1].vmaf <= vmaf && vmaf <= high.vmaf);
  if (index < 0) return undefined;
  const [low, high] = [hull[index - 1], hull[index]];
  return low.kbps * (high.kbps / low.kbps) ** ((vmaf - low.vmaf) / (high.vmaf - low.vmaf));
}

/** The geometric mean of the ladder's bitrate over the anchor's, at each whole VMAF that both reach; or `null`. */
export function bitrateRatio(ladder, anchor) {
  const hulls = [ladder, anchor].map(convexHull);
  // A small source has one rung, which is compared at its own VMAF.
  const [only] = ladder.length === 1 ? ladder : [];
  const anchorKbps = only && kbpsFor(hulls[1], only.vmaf);
  if (anchorKbps) return { ratio: only.kbps / anchorKbps, from: Math.round(only.vmaf), to: Math.round(only.vmaf) };
  const logRatios = new Map();
  for (let vmaf = VMAF_RANGE.from; vmaf <= VMAF_RANGE.to; vmaf++) {
    const [own, anchors] = hulls.map((hull) => kbpsFor(hull, vmaf));
    if (own && anchors) logRatios.set(vmaf, Math.log(own / anchors));
  }
  const shared = [...logRatios.keys()];
  return shared.length ? { ratio: Math.exp(mean([...logRatios.values()])), from: shared[0], to: shared.at(-1) } : null;
}
