// The camera or the screen, and the microphone, as one stream.

const FPS = 30;
const CAMERA = { width: { ideal: 1280 }, height: { ideal: 720 }, frameRate: { ideal: FPS } };
/** A larger screen is scaled down, which a processor can still encode as it goes. */
const SCREEN = { width: { max: 1920 }, height: { max: 1080 }, frameRate: { ideal: FPS } };

/** @typedef {'camera' | 'screen' | 'microphone'} Source */

/** @type {Record<string, (source: Source) => string>} */
const TROUBLES = {
  NotAllowedError: (source) => (source === 'screen' ? 'No screen was shared. Choose one, or allow this browser to record the screen.' : `The ${source} is blocked. Allow it in this site’s settings, and try again.`),
  NotFoundError: (source) => `No ${source} was found. Connect one, or choose ${source === 'camera' ? 'a screen' : '“No audio”'}.`,
  OverconstrainedError: (source) => `That ${source} is gone. Choose another.`,
  NotReadableError: (source) => `The ${source} cannot be opened. Close other programs that use it, and try again.`,
};

export class Capture {
  stream = new MediaStream();
  #onEnded;

  /** @param {(source: Source) => void} onEnded Called when a device is unplugged, or the sharing is stopped. */
  constructor(onEnded) {
    this.#onEnded = onEnded;
  }

  /**
   * Takes the place of the track of its kind. Rejects with the cause and the cure.
   * @param {Source} source
   * @param {string} device Its id, or an empty string for the default.
   */
  async open(source, device) {
    const [devices, chosen] = [navigator.mediaDevices, device ? { deviceId: { exact: device } } : {}];
    const kind = source === 'microphone' ? 'audio' : 'video';
    // A phone opens one camera at a time. A screen may be declined, so what is there stays until one is chosen.
    if (source !== 'screen') this.close(kind);
    const opening = source === 'screen' ? devices.getDisplayMedia({ video: SCREEN }) : devices.getUserMedia(kind === 'audio' ? { audio: chosen } : { video: { ...CAMERA, ...chosen } });
    const opened = await opening.catch((error) => {
      throw new Error(TROUBLES[error.name]?.(source) ?? `The ${source} cannot be opened (${error.message}). Try again.`);
    });
    const [track] = opened.getTracks();
    track.onended = () => {
      this.stream.removeTrack(track);
      this.#onEnded(source);
    };
    this.close(kind);
    this.stream.addTrack(track);
  }

  /** @param {'video' | 'audio'} kind */
  track(kind) {
    return this.stream.getTracks().find((track) => track.kind === kind);
  }

  /** @param {'video' | 'audio'} kind */
  close(kind) {
    const track = this.track(kind);
    track?.stop();
    if (track) this.stream.removeTrack(track);
  }
}

/**
 * Lists the devices of a kind before the menu's fixed choices. Browsers name them only once one has been allowed.
 * @param {HTMLSelectElement} menu
 * @param {MediaDeviceKind} kind
 * @param {MediaStreamTrack} [inUse]
 */
export async function listDevices(menu, kind, inUse) {
  const devices = (await navigator.mediaDevices.enumerateDevices()).filter((device) => device.kind === kind && device.label);
  if (!devices.length) return;
  const wanted = [inUse?.getSettings().deviceId, menu.value];
  menu.replaceChildren(...devices.map(({ label, deviceId }) => new Option(label, deviceId)), ...menu.querySelectorAll('[data-fixed]'));
  menu.value = wanted.find((id) => [...menu.options].some(({ value }) => value === id)) ?? devices[0].deviceId;
}
