// The surface that shows frames. A `<video>` fed by a generated track lets the compositor convert and scale them,
// for about 60% of the processor time that a canvas takes. Only Chromium has that.

/** @typedef {new (options: {kind: 'video'}) => MediaStreamTrack & {writable: WritableStream}} TrackGenerator */

/** @returns {{element: HTMLCanvasElement | HTMLVideoElement, surface: OffscreenCanvas | WritableStream}} */
export function newPicture() {
  if (!('MediaStreamTrackGenerator' in window)) {
    const canvas = document.createElement('canvas');
    return { element: canvas, surface: canvas.transferControlToOffscreen() };
  }
  const track = new /** @type {TrackGenerator} */ (window.MediaStreamTrackGenerator)({ kind: 'video' });
  const video = document.createElement('video');
  Object.assign(video, { muted: true, playsInline: true, ariaHidden: 'true', srcObject: new MediaStream([track]) });
  // It only mirrors the worker, so it must never pause, as it does when it is moved.
  const keepPlaying = () => video.isConnected && video.play().catch(() => {});
  video.onpause = video.onloadstart = keepPlaying;
  video.onresize = () => Object.assign(video, { width: video.videoWidth, height: video.videoHeight });
  return { element: video, surface: track.writable };
}
