// The surface that shows frames. A `<video>` fed by a generated track lets the compositor convert and scale them,
// for about 60% of the processor time that a canvas takes. Only Chromium has that.

/** @type {(new (options: {kind: 'video'}) => MediaStreamTrack & {writable: WritableStream}) | undefined} */
const TrackGenerator = Reflect.get(window, 'MediaStreamTrackGenerator');

/** An element, and the stream of frames that it shows. */
export const newPicture = () => (TrackGenerator ? videoPicture(new TrackGenerator({ kind: 'video' })) : canvasPicture());

/** The page draws, and not the worker: Firefox hangs for 10 s at a time when a page reads a worker's canvas. */
function canvasPicture() {
  const canvas = document.createElement('canvas');
  const context = canvas.getContext('2d', { alpha: false });
  const write = (/** @type {VideoFrame} */ frame) => {
    const { displayWidth: width, displayHeight: height } = frame;
    if (width !== canvas.width || height !== canvas.height) Object.assign(canvas, { width, height });
    context?.drawImage(frame, 0, 0);
    frame.close();
  };
  return { element: canvas, surface: new WritableStream({ write }) };
}

/** @param {MediaStreamTrack & {writable: WritableStream}} track */
function videoPicture(track) {
  const video = document.createElement('video');
  Object.assign(video, { muted: true, playsInline: true, ariaHidden: 'true', srcObject: new MediaStream([track]) });
  // It only mirrors the worker, so it must never pause, as it does when it is moved.
  const keepPlaying = () => video.isConnected && video.play().catch(() => {});
  video.onpause = video.onloadstart = keepPlaying;
  video.onresize = () => Object.assign(video, { width: video.videoWidth, height: video.videoHeight });
  return { element: video, surface: track.writable };
}
