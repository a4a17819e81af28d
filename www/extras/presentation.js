// Hands the video to the system, for picture-in-picture and for an iPhone's full screen. Both take only a `<video>`.

/** @import { WeirPlayer } from '../element/player.js' */

const PRESENTATION_ENDS = ['leavepictureinpicture', 'webkitendfullscreen'];
const PRESENTATION_EVENTS = ['enterpictureinpicture', 'webkitbeginfullscreen', ...PRESENTATION_ENDS];

export class Presentation {
  #player;
  #root;
  /** @type {HTMLVideoElement | undefined} Mirrors a canvas while that is presented. */
  #mirror;

  /**
   * @param {WeirPlayer} player
   * @param {ShadowRoot} root
   */
  constructor(player, root) {
    this.#player = player;
    this.#root = root;
    for (const type of PRESENTATION_EVENTS) {
      // These events are not composed, so they are dispatched again on the host.
      root.addEventListener(type, (event) => {
        if (PRESENTATION_ENDS.includes(type)) this.#dropMirror();
        player.dispatchEvent(Object.assign(new Event(type, { bubbles: true }), { pictureInPictureWindow: Reflect.get(event, 'pictureInPictureWindow') }));
      }, true);
    }
    player.addEventListener('emptied', () => this.#dropMirror());
    player.addEventListener('play', () => this.#mirror?.play().catch(() => {}));
    player.addEventListener('pause', () => this.#mirror?.pause());
  }

  /** @returns {Promise<PictureInPictureWindow>} */
  enterPictureInPicture() {
    return this.#present('requestPictureInPicture');
  }

  /** @returns {Promise<void>} */
  enterFullscreen() {
    return this.#present('webkitEnterFullscreen');
  }

  /** @param {string} method */
  async #present(method) {
    if (!(method in HTMLVideoElement.prototype)) throw new DOMException(`This browser has no ${method}().`, 'NotSupportedError');
    const surface = this.#root.querySelector('[part~=picture]');
    try {
      const video = surface instanceof HTMLCanvasElement ? this.#mirror ?? (await this.#mirrorOf(surface)) : surface;
      return await Reflect.get(Object(video), method).call(video);
    } catch (cause) {
      if (!this.#root.pictureInPictureElement) this.#dropMirror();
      throw cause;
    }
  }

  /** @param {HTMLCanvasElement} canvas */
  async #mirrorOf(canvas) {
    const player = this.#player;
    const mirror = Object.assign(document.createElement('video'), { muted: true, playsInline: true, ariaHidden: 'true', srcObject: canvas.captureStream() });
    mirror.style.cssText = 'position:absolute;inset:0;width:100%;height:100%;opacity:0';
    canvas.before((this.#mirror = mirror));
    // A stream gets a frame only when the canvas is drawn on, which a paused player does not do.
    canvas.getContext('2d')?.drawImage(canvas, 0, 0);
    await mirror.play();
    if (player.paused) mirror.pause();
    // The system's own buttons act on the mirror.
    mirror.onpause = () => mirror.paused && player.pause();
    mirror.onplay = () => mirror.paused || player.play().catch(() => mirror.pause());
    return mirror;
  }

  #dropMirror() {
    const mirror = this.#mirror;
    if (!mirror) return;
    for (const track of /** @type {MediaStream} */ (mirror.srcObject).getTracks()) track.stop();
    Object.assign(mirror, { onpause: null, onplay: null, srcObject: null }).remove();
    this.#mirror = undefined;
  }
}
