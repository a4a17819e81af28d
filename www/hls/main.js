// A session that plays the origin's HLS in a `<video>`, and reports as the worker does.

/** @import { Address, Order, Preferences, Report, Title } from '../element/messages.js' */
/** @import { WeirPlayer } from '../element/player.js' */
import { NO_NOTICE, RECONNECTING } from '../api/title.js';
import { Feeder } from './feeder.js';
import { Figures } from './figures.js';
import { Failure, Loader } from './loader.js';

const TICK_MS = 250;
const CHANGES = 'loadeddata canplay playing waiting seeked ended';

export class HlsSession {
  #video;
  #player;
  #listener;
  #preferences;
  #closing = new AbortController();
  #loader = new Loader(this.#closing.signal, (type) => this.#tell(type === 'connected' ? NO_NOTICE : RECONNECTING));
  #ticker = 0;
  /** @type {Feeder | undefined} Unless the browser plays HLS by itself. */
  #feeder;
  /** @type {Figures | undefined} */
  #figures;
  /** @type {number | undefined} Where to go once the `<video>` can seek. */
  #start;
  #wantsPlay = false;
  /** @type {'waiting' | 'ready' | 'playing' | 'ended'} As last reported. */
  #state = 'waiting';

  /**
   * @param {Address & {start: number}} source
   * @param {(report: Report, stale: boolean) => void} listener
   * @param {Preferences} preferences
   * @param {WeirPlayer} player
   * @param {{show: (picture: HTMLElement) => void}} view
   * @param {string} reason Why the engine is not in use.
   */
  constructor(source, listener, preferences, player, view, reason) {
    this.#listener = listener;
    this.#preferences = preferences;
    this.#player = player;
    this.#start = source.start;
    this.#video = Object.assign(document.createElement('video'), { muted: true, playsInline: true, preload: 'auto' });
    this.#video.ariaHidden = 'true';
    this.#open(source, view, reason).catch((cause) => {
      const { kind, message } = cause instanceof Failure ? cause : new Failure('internal', `The player stopped: ${cause}.`);
      this.#tell({ type: 'failed', kind, message });
    });
  }

  /** @param {Order} order */
  order(order) {
    const video = this.#video;
    if (order.type === 'seek') {
      this.#state = 'waiting';
      if (this.#start === undefined) video.currentTime = order.to;
      else this.#start = order.to;
      this.#feeder?.seek();
    } else if (order.type === 'speed') {
      video.defaultPlaybackRate = video.playbackRate = order.speed;
    } else if (order.type === 'prefer') {
      this.#preferences = order.preferences;
      this.#feeder?.prefer(order.preferences);
    } else if (order.type === 'play' || order.type === 'pause') {
      this.#wantsPlay = order.type === 'play';
      this.#playOrPause();
    }
    this.#update();
  }

  /** @param {number} volume */
  setVolume(volume) {
    Object.assign(this.#video, { volume, muted: volume === 0 });
  }

  close() {
    this.#closing.abort();
    clearInterval(this.#ticker);
    this.#video.removeAttribute('src');
    this.#video.load();
  }

  /**
   * @param {Address} address
   * @param {{show: (picture: HTMLElement) => void}} view
   * @param {string} reason
   */
  async #open({ origin, id }, view, reason) {
    const [video, master] = [this.#video, `${origin}/hls/${id}/master.m3u8`];
    // Media Source Extensions come first, since only they let the viewer choose the quality.
    const feeds = 'MediaSource' in window;
    if (!feeds && !video.canPlayType('application/vnd.apple.mpegurl')) {
      throw new Failure('unsupported', `${reason} It cannot play HLS either. A current Chrome, Firefox or Safari can.`);
    }
    const [json, variants] = await Promise.all([
      this.#loader.text(`${origin}/api/titles/${id}`),
      feeds ? this.#loader.variants(master) : undefined,
    ]);
    this.#closing.signal.throwIfAborted();
    const { duration, renditions, audio } = JSON.parse(json);
    /** @type {Title} */
    const title = { duration, renditions, audio: !!audio, live: false };
    this.#tell({ type: 'transport', origin, transport: { kind: feeds ? 'hls' : 'native-hls', reason } });
    this.#tell({ type: 'opened', title });
    view.show(video);
    this.#figures = new Figures(video, title);
    this.#listen();
    this.#feeder = variants && new Feeder(video, variants, this.#loader, this.#preferences, () => this.#position());
    const feeding = this.#feeder?.run(duration, this.#closing.signal);
    if (!feeding) video.src = master;
    this.#playOrPause();
    await feeding;
  }

  #listen() {
    const video = this.#video;
    /** @type {(type: string, listener: () => unknown) => void} */
    const on = (type, listener) => video.addEventListener(type, listener, { signal: this.#closing.signal });
    for (const type of CHANGES.split(' ')) on(type, () => this.#update());
    on('loadedmetadata', () => {
      if (this.#start) video.currentTime = this.#start;
      this.#start = undefined;
    });
    on('resize', () => video.videoHeight && this.#tell({ type: 'resize', width: video.videoWidth, height: video.videoHeight }));
    // The browser and the system play and pause it too, as for a headset's button or a call.
    on('pause', () => video.paused && !video.ended && this.#wantsPlay && this.#player.pause());
    on('play', () => video.paused || this.#wantsPlay || this.#player.play().catch(() => video.pause()));
    on('error', () => {
      const lost = video.error?.code === MediaError.MEDIA_ERR_NETWORK;
      const message = lost ? 'The connection to the origin was lost.' : 'This browser cannot decode this title.';
      this.#tell({ type: 'failed', kind: lost ? 'network' : 'decode', message });
    });
    this.#ticker = setInterval(() => {
      this.#update();
      this.#report('tick');
    }, TICK_MS);
  }

  #playOrPause() {
    if (!this.#video.src) return;
    if (this.#wantsPlay) this.#video.play().catch(({ name }) => name === 'NotAllowedError' && this.#player.pause());
    else this.#video.pause();
  }

  #position() {
    return this.#start ?? this.#video.currentTime;
  }

  /** Reports the state that the `<video>` is in, since its events leave out some changes, such as a buffered seek. */
  #update() {
    const { seeking, ended, paused, readyState } = this.#video;
    const needed = paused ? HTMLMediaElement.HAVE_CURRENT_DATA : HTMLMediaElement.HAVE_FUTURE_DATA;
    /** @type {'waiting' | 'ready' | 'playing' | 'ended'} */
    let state = paused ? 'ready' : 'playing';
    if (ended && !seeking) state = 'ended';
    else if (seeking || readyState < needed || this.#start !== undefined) state = 'waiting';
    if (state === this.#state) return;
    if (state === 'waiting' && this.#state === 'playing' && this.#figures) this.#figures.stalls++;
    this.#state = state;
    this.#report(state);
  }

  /** @param {'tick' | 'waiting' | 'ready' | 'playing' | 'ended'} type */
  #report(type) {
    this.#tell({ type, stats: this.#figures?.read(this.#position(), this.#feeder) });
  }

  /** @param {Report} report */
  #tell(report) {
    if (!this.#closing.signal.aborted) this.#listener(report, false);
  }
}
