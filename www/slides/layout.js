// Shares the element between the picture and the slide.

/** Narrower than this, in CSS pixels, an element that has no height of its own grows to put one above the other. */
const NARROW = 600;
/** The share of the width for the larger of the two, side by side. */
const MAJOR = 0.72;

/** @type {(left: number, top: number, width: number, height: number) => string} */
const rectangle = (left, top, width, height) => `inset:${top}px auto auto ${left}px;width:${width}px;height:${height}px`;

/**
 * Shapes are widths over heights.
 * @param {{clientWidth: number, clientHeight: number}} element
 * @param {number} slideShape
 * @param {number} pictureShape Zero for sound alone.
 * @param {boolean} isSlideSmall
 * @returns {string} Style rules.
 */
export function arrangement({ clientWidth: width, clientHeight: height }, slideShape, pictureShape, isSlideSmall) {
  if (!pictureShape) return `:host{aspect-ratio:${slideShape}}[part=slide]{inset:0}`;
  // A portrait picture would push the slide off a phone's screen.
  const [pictureHeight, slideHeight] = [width / Math.max(pictureShape, 4 / 3), width / slideShape];
  const host = width < NARROW ? `:host{aspect-ratio:${width / (pictureHeight + slideHeight)}}` : '';
  let [picture, slide] = ['', ''];
  if (height > 0.8 * width) {
    // The picture goes below, so that the controls and the subtitles cover no slide.
    const scale = Math.min(1, height / (pictureHeight + slideHeight));
    const top = (height - scale * (pictureHeight + slideHeight)) / 2;
    slide = rectangle(0, top, width, scale * slideHeight);
    picture = rectangle(0, top + scale * slideHeight, width, scale * pictureHeight);
  } else {
    const slideWidth = isSlideSmall ? (1 - MAJOR) * width : Math.min(MAJOR * width, height * slideShape);
    const shownHeight = Math.min(height, (width - slideWidth) / pictureShape);
    slide = rectangle(0, 0, slideWidth, height);
    picture = rectangle(slideWidth, (height - shownHeight) / 2, width - slideWidth, shownHeight);
  }
  return `${host}[part=picture]{${picture}}[part=slide]{${slide}}`;
}
