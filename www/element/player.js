// `<weir-player>`: the properties and events of `<video>`, over a session.

/** @import { Fallback } from './fallbacks.js' */
/** @import { Report, Title } from './messages.js' */
/** @import { Session } from './session.js' */
import { attempt } from '../api/attempt.js';
import { parseSource, posterUrl } from './address.js';
import { mayPlayAudio } from './audio-output.js';
import { firstFallback, nextFallback } from './fallbacks.js';
import { LazyModules } from './lazy-modules.js';
import { mediaError, timeRanges } from './media-types.js';
import { openSession } from './open-session.js';
import { PREFERENCE_ATTRIBUTES, preferencesOf } from './preferences.js';
import { Reflection } from './reflection.js';
import { LAZY_ATTRIBUTES, hasSpareBandwidth } from './spare-bandwidth.js';
import { HAVE_ENOUGH_DATA, MediaState } from './state.js';
import { Tracks } from './tracks.js';
import { View } from './view.js';

const [NETWORK_EMPTY, NETWORK_IDLE, NETWORK_LOADING, NETWORK_NO_SOURCE] = [0, 1, 2, 3];
const [MIN_SPEED, MAX_SPEED] = [0.0625, 16];
/** In seconds. The live edge has moved since it was last reported, so a seek to it overshoots and the engine clamps it. */
const LIVE_SEEK_OVERSHOOT = 60;

export class WeirPlayer extends Reflection {
  static observedAttributes = ['src', 'muted', 'poster', ...LAZY_ATTRIBUTES, ...PREFERENCE_ATTRIBUTES];

  /**
   * Listeners run once the change that caused the events is complete.
   * @param {string[]} types
   */
  #emit = (...types) => {
    for (const type of types) queueMicrotask(() => this.dispatchEvent(new Event(type)));
  };
  #state = new MediaState(this.#emit);
  #view = new View(this, () => this.#sendPreferences());
  #tracks = new Tracks(this, this.#view.root);
  #lazyModules = new LazyModules(this, this.#view.root, this.#tracks);
  /** @type {Session | undefined} */
  #session;
  #fallback = firstFallback();
  /** @type {ReturnType<typeof mediaError> | null} */
  #error = null;
  /** @type {{promise: Promise<void>, settle: (error?: DOMException) => void} | undefined} The promise that `play()` returned, until it settles. */
  #pendingPlay;
  /** @type {number | undefined} Where the next session starts, if not where `src` says. */
  #resumeAt;
  #viewerToken = attempt(() => crypto.getRandomValues(new Uint32Array(3)).join('-')) ?? String(Math.random()).slice(2);
  #speed = 1;
  #volume = 1;
  #muted = false;

  get currentSrc() { return this.#session ? this.src : ''; }
  get currentOrigin() { return this.#state.origin || (parseSource(this.src)?.origin ?? ''); }
  get networkState() { return this.#session ? NETWORK_LOADING : !this.src ? NETWORK_EMPTY : this.#error ? NETWORK_NO_SOURCE : NETWORK_IDLE; }
  get duration() { return this.#state.duration; }
  get renditions() { return this.#state.title?.renditions ?? []; }
  get videoWidth() { return this.#state.size.width; }
  get videoHeight() { return this.#state.size.height; }
  get readyState() { return this.#state.readyState; }
  get paused() { return this.#state.paused; }
  get seeking() { return this.#state.seeking; }
  get ended() { return this.#state.ended; }
  get error() { return this.#error; }
  get stats() { return this.#state.stats; }
  get transport() { return this.#state.transport; }
  get viewerToken() { return this.#viewerToken; }
  get live() { return this.#state.live; }
  get offline() { return this.#state.offline; }
  get liveLatency() { return this.offline ? null : this.stats?.live?.latency ?? null; }
  get seekable() { return timeRanges([this.#state.window.start, this.#state.window.edge]); }
  get played() { return timeRanges(...this.#state.played); }
  get buffered() {
    const { position = 0, buffered = 0 } = (!this.seeking && this.stats) || {};
    return timeRanges([Math.min(position, this.currentTime), Math.min(position + buffered, this.duration)]);
  }
  get audioTracks() { return this.#tracks.audio; }
  get videoRenditions() { return this.#tracks.renditions; }
  get textTracks() {
    this.#tracks.followChildren();
    return this.#tracks.holder.textTracks;
  }

  get currentTime() { return this.#state.position; }
  set currentTime(seconds) {
    if (!Number.isFinite(+seconds)) throw new TypeError('currentTime must be a finite number.');
    const state = this.#state;
    const { start, edge } = state.window;
    if (state.live && !edge) return;
    const to = Math.max(start, Math.min(seconds, edge || Infinity));
    state.halt(to);
    state.ended = false;
    state.hasPosition = true;
    if (!this.#session) {
      this.#resumeAt = to;
      return;
    }
    this.#session.send({ type: 'seek', to: state.live && to === edge ? to + LIVE_SEEK_OVERSHOOT : to });
    this.#view.setPoster(null);
    state.beginSeek();
  }

  get playbackRate() { return this.#speed; }
  set playbackRate(speed) {
    if (!(speed >= MIN_SPEED && speed <= MAX_SPEED)) {
      throw new DOMException(`playbackRate must be from ${MIN_SPEED} to ${MAX_SPEED}.`, 'NotSupportedError');
    }
    if (+speed === this.#speed) return;
    this.#speed = +speed;
    this.#session?.send({ type: 'speed', speed: this.#speed });
    this.#emit('ratechange');
  }

  get volume() { return this.#volume; }
  set volume(volume) {
    if (!(volume >= 0 && volume <= 1)) throw new DOMException('volume must be from 0 to 1.', 'IndexSizeError');
    if (+volume !== this.#volume) this.#emit('volumechange');
    this.#volume = +volume;
    this.#applyVolume();
  }

  get muted() { return this.#muted; }
  set muted(muted) {
    if (!!muted !== this.#muted) this.#emit('volumechange');
    this.#muted = !!muted;
    this.#applyVolume();
  }

  /** Resolves once the playhead moves. After an error it tries again, from the same position. */
  async play() {
    if (this.#error) this.#unload(this.live ? 0 : this.currentTime);
    this.#open();
    if (this.#error) throw new DOMException(this.#error.message, 'NotSupportedError');
    if (this.paused && this.#isAudible() && !mayPlayAudio()) {
      throw new DOMException('The browser allows sound only after a click or a key press.', 'NotAllowedError');
    }
    if (this.ended) this.currentTime = 0;
    // A live title that has never played starts at the live edge, not at the frame that it loaded with.
    if (this.live && !this.#state.hasPosition && this.#state.window.edge > this.currentTime + 1) this.currentTime = this.#state.window.edge;
    if (this.paused) {
      this.#state.paused = false;
      this.#session?.send({ type: 'play' });
      this.#emit('play', ...(this.readyState < HAVE_ENOUGH_DATA ? ['waiting'] : []));
    }
    this.#applyVolume();
    if (this.#state.moving) return;
    if (!this.#pendingPlay) {
      /** @type {(error?: DOMException) => void} */
      let settle = () => {};
      /** @type {Promise<void>} */
      const promise = new Promise((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())));
      this.#pendingPlay = { promise, settle };
    }
    return this.#pendingPlay.promise;
  }

  pause() {
    if (this.paused) return;
    this.#stop(new DOMException('pause() interrupted play().', 'AbortError'));
    this.#session?.send({ type: 'pause' });
    this.#emit('timeupdate', 'pause');
  }

  /** Goes to the live edge, and plays. */
  goLive() {
    if (this.live) this.currentTime = this.#state.window.edge;
    return this.play();
  }

  /** @type {HTMLVideoElement['addTextTrack']} */
  addTextTrack(...details) {
    return this.#tracks.holder.addTextTrack(...details);
  }

  async requestPictureInPicture() {
    return (await this.#presentation()).enterPictureInPicture();
  }

  /** The system's own full screen, which is the only one on an iPhone. Control libraries call it by this name. */
  async webkitEnterFullscreen() {
    return (await this.#presentation()).enterFullscreen();
  }

  /** Starts again from `src`. */
  load() {
    this.#unload();
    this.#openSoon();
  }

  connectedCallback() {
    document.addEventListener('visibilitychange', this.#sendPreferences);
    this.#tracks.followChildren();
    this.#openSoon();
  }

  disconnectedCallback() {
    document.removeEventListener('visibilitychange', this.#sendPreferences);
    // Wait a microtask: an element that is only being moved in the DOM is connected again by then.
    queueMicrotask(() => {
      if (this.isConnected || !this.#session) return;
      this.pause();
      this.#unload(this.live ? 0 : this.currentTime);
    });
  }

  /**
   * @param {string} name
   * @param {string | null} before
   * @param {string | null} value
   */
  attributeChangedCallback(name, before, value) {
    if (name === 'src' && before === null && !this.#session) this.#openSoon();
    else if (name === 'src') this.load();
    else if (name === 'muted') this.muted = value !== null;
    // Deferred, since the poster's URL needs the token in `src`, which the same script may set next.
    else if (name === 'poster') queueMicrotask(() => this.#showPoster());
    else if (LAZY_ATTRIBUTES.includes(name)) this.#loadLazyModulesIfDue();
    else this.#sendPreferences();
  }

  /** Opens in a microtask, so that the running script can set the other attributes first. */
  #openSoon() {
    queueMicrotask(() => {
      if (!this.isConnected || this.#error) return;
      if (this.preload === 'none' && !this.autoplay) return this.#loadLazyModulesIfDue();
      this.#open();
      // Where autoplay is blocked, the controls show their play button.
      if (this.autoplay && this.#session && !this.#state.title) this.play().catch(() => {});
    });
  }

  #open() {
    if (this.#session || !this.src) return;
    this.#emit('loadstart');
    this.#startSession(firstFallback(), this.#resumeAt);
  }

  /**
   * @param {Fallback} fallback
   * @param {number} [resumeAt]
   */
  #startSession(fallback, resumeAt) {
    const source = parseSource(this.src);
    if (!source) return this.#fail('source', 'src must be a link to a title, such as https://example.com/watch/clip.');
    source.viewer = this.#viewerToken;
    source.start = resumeAt ?? source.start;
    this.#state.playhead.set(source.start, 0);
    this.#state.hasPosition = source.start > 0;
    this.#fallback = fallback;
    this.#session = openSession(fallback, { source, preferences: preferencesOf(this), player: this, view: this.#view, listener: this.#handleReport });
    if (this.#speed !== 1) this.#session.send({ type: 'speed', speed: this.#speed });
    if (!this.paused) this.#session.send({ type: 'play' });
    this.#applyVolume();
  }

  /** @param {{kind: string, message: string}} failure */
  #fallBack(failure) {
    const next = nextFallback(this.#fallback, failure, this.transport?.kind);
    if (!next) return this.#fail(failure.kind, failure.message);
    this.#session?.close();
    this.#state.handleFallback();
    this.#view.showMessage();
    this.#startSession(next, this.live ? 0 : this.currentTime);
  }

  async #presentation() {
    const extras = this.readyState && this.videoHeight && (await this.#lazyModules.extras());
    if (!extras) throw new DOMException('The player has no video yet.', 'InvalidStateError');
    return extras.presentation;
  }

  /** @param {number} [resumeAt] */
  #unload(resumeAt) {
    if (this.#session || this.#error) this.#emit('emptied');
    this.#stop(new DOMException('A new load interrupted play().', 'AbortError'));
    this.#session?.close();
    this.#session = undefined;
    this.#error = null;
    this.#resumeAt = resumeAt;
    this.#state = new MediaState(this.#emit);
    this.#state.playhead.set(resumeAt ?? 0, 0);
    this.#view.clear();
    this.#showPoster();
    this.#view.showMessage();
  }

  /** @param {DOMException} reason A pending `play()` rejects with it. */
  #stop(reason) {
    this.#state.paused = true;
    this.#state.halt();
    this.#settle(reason);
  }

  /** @param {DOMException} [error] */
  #settle(error) {
    this.#pendingPlay?.settle(error);
    this.#pendingPlay = undefined;
  }

  /**
   * @param {string} kind
   * @param {string} message
   */
  #fail(kind, message) {
    this.#error = mediaError(kind, message);
    this.#stop(new DOMException(message, 'NotSupportedError'));
    this.#session?.close();
    this.#session = undefined;
    // A `<video>` that has had no frame holds up the page's `load` event.
    if (!this.#state.hasShown) this.#view.clear();
    this.#view.showMessage(message, 'fatal');
    this.#loadLazyModulesIfDue();
    this.#emit('error');
  }

  /** @type {(report: Report, stale: boolean) => void} */
  #handleReport = (report, stale) => {
    const state = this.#state;
    if (report.type === 'failed') this.#fallBack(report);
    else if (report.type === 'opened') this.#handleOpened(report.title);
    else if (report.type === 'transport') state.setTransport(report.transport, report.origin);
    else if (report.type === 'resize') state.resize(report);
    else if (report.type === 'notice') {
      this.#view.showMessage(report.text, report.about, report.progress);
      state.handleNotice(report);
    } else if (!stale && report.stats) {
      state.handleReport(report.type, report.stats, this.#speed);
      if (report.type === 'ended') this.#end();
      if (state.moving) this.#view.setPoster(null);
      if (state.moving) this.#settle();
    }
    this.#loadLazyModulesIfDue();
  };

  /** @param {Title} title */
  #handleOpened(title) {
    this.#state.setTitle(title);
    const top = title.renditions.at(-1);
    if (top) this.#view.setAspectRatio(top);
    if (title.audio) this.#applyVolume();
    else this.#session?.closeAudioOutput();
  }

  #end() {
    if (this.loop && !this.paused) {
      this.currentTime = 0;
      this.#session?.send({ type: 'play' });
      return;
    }
    this.#state.ended = true;
    this.#state.playhead.set(this.duration, 0);
    this.#settle();
    this.pause();
    this.#emit('ended');
  }

  #sendPreferences = () => this.#session?.send({ type: 'prefer', preferences: preferencesOf(this) });

  #isAudible() {
    return !this.#muted && this.#volume > 0 && this.#state.title?.audio !== false;
  }

  #applyVolume() {
    if (!this.paused) this.#session?.setVolume(this.#isAudible() ? this.#volume : 0);
  }

  #showPoster() {
    this.#view.setPoster(this.#state.hasPosition || this.currentTime ? null : posterUrl(this.poster, this.src));
  }

  #loadLazyModulesIfDue() {
    const due = hasSpareBandwidth(this) || this.offline || this.#error || (!this.#session && this.preload === 'none' && !this.autoplay);
    if (due) this.#lazyModules.load();
  }
}
