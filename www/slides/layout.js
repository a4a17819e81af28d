// Shares the element between the video and the slide.

/** Below this width, an element with no height of its own grows taller, to stack the slide above the video. */
const STACK_BELOW_PIXELS = 600;
/** The share of the width for the larger of the two, side by side. */
const LARGER_SHARE = 0.72;

/** @type {(left: number, top: number, width: number, height: number) => string} */
const rectangle = (left, top, width, height) => `inset:${top}px auto auto ${left}px;width:${width}px;height:${height}px`;

/**
 * Aspect ratios are widths over heights.
 * @param {{clientWidth: number, clientHeight: number}} element
 * @param {number} slideAspect
 * @param {number} videoAspect Zero for audio alone.
 * @param {boolean} isSlideSmall
 * @returns {string} Style rules.
 */
export function arrangement({ clientWidth: width, clientHeight: height }, slideAspect, videoAspect, isSlideSmall) {
  if (!videoAspect) return `:host{aspect-ratio:${slideAspect}}[part=slide]{inset:0}`;
  // A portrait video would push the slide off a phone's screen.
  const [videoHeight, slideHeight] = [width / Math.max(videoAspect, 4 / 3), width / slideAspect];
  const host = width < STACK_BELOW_PIXELS ? `:host{aspect-ratio:${width / (videoHeight + slideHeight)}}` : '';
  let [video, slide] = ['', ''];
  if (height > 0.8 * width) {
    // The video goes below, so that the controls and the subtitles cover no slide.
    const scale = Math.min(1, height / (videoHeight + slideHeight));
    const top = (height - scale * (videoHeight + slideHeight)) / 2;
    slide = rectangle(0, top, width, scale * slideHeight);
    video = rectangle(0, top + scale * slideHeight, width, scale * videoHeight);
  } else {
    const slideWidth = isSlideSmall ? (1 - LARGER_SHARE) * width : Math.min(LARGER_SHARE * width, height * slideAspect);
    const shownHeight = Math.min(height, (width - slideWidth) / videoAspect);
    slide = rectangle(0, 0, slideWidth, height);
    video = rectangle(slideWidth, (height - shownHeight) / 2, width - slideWidth, shownHeight);
  }
  return `${host}[part=picture]{${video}}[part=slide]{${slide}}`;
}
