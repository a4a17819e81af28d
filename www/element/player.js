// `<weir-player>`: the properties and events of `<video>`, over a session.

/** @import { Report, Stats, Title, Way } from './messages.js' */
import { parseSource } from './address.js';
import { hlsSession, missingSupport } from './hls.js';
import { mediaError, timeRanges } from './media-types.js';
import { Playhead } from './playhead.js';
import { PREFERENCE_ATTRIBUTES, preferencesOf } from './preferences.js';
import { Session } from './session.js';
import { maySound } from './speaker.js';
import { View } from './view.js';

const [HAVE_NOTHING, HAVE_METADATA, HAVE_CURRENT_DATA, HAVE_ENOUGH_DATA] = [0, 1, 2, 4];
const [NETWORK_EMPTY, NETWORK_IDLE, NETWORK_LOADING, NETWORK_NO_SOURCE] = [0, 1, 2, 3];
const [SLOWEST, FASTEST] = [0.0625, 16];

export class WeirPlayer extends HTMLElement {
  static observedAttributes = ['src', 'muted', 'controls', 'poster', 'subtitles', ...PREFERENCE_ATTRIBUTES];

  #view = new View(this);
  #playhead = new Playhead();
  #sizeWatcher = new ResizeObserver(() => this.#prefer());
  /** @type {Session | undefined} */
  #session;
  /** @type {Title | undefined} */
  #title;
  /** @type {Stats | null} */
  #stats = null;
  /** @type {ReturnType<typeof mediaError> | null} */
  #error = null;
  /** @type {{promise: Promise<void>, settle: (error?: DOMException) => void} | undefined} What `play()` gave. */
  #starting;
  /** @type {number | undefined} Where the next session starts, if not where `src` says. */
  #resumeAt;
  /** @type {Way | null} */
  #transport = null;
  #viewerToken = crypto.getRandomValues(new Uint32Array(3)).join('-');
  #size = { width: 0, height: 0 };
  #readyState = HAVE_NOTHING;
  #hasShown = false;
  #paused = true;
  #moving = false;
  #seeking = false;
  #ended = false;
  #speed = 1;
  #volume = 1;
  #muted = false;

  get src() {
    const src = this.getAttribute('src') ?? '';
    return src && URL.canParse(src, document.baseURI) ? new URL(src, document.baseURI).href : src;
  }
  set src(src) { this.setAttribute('src', src); }
  get autoplay() { return this.hasAttribute('autoplay'); }
  set autoplay(on) { this.toggleAttribute('autoplay', !!on); }
  get controls() { return this.hasAttribute('controls'); }
  set controls(on) { this.toggleAttribute('controls', !!on); }
  get loop() { return this.hasAttribute('loop'); }
  set loop(on) { this.toggleAttribute('loop', !!on); }
  get defaultMuted() { return this.hasAttribute('muted'); }
  set defaultMuted(on) { this.toggleAttribute('muted', !!on); }
  get poster() { return this.getAttribute('poster') ?? ''; }
  set poster(url) { this.setAttribute('poster', url); }
  get preload() { return this.getAttribute('preload') === 'none' ? 'none' : 'auto'; }
  set preload(mode) { this.setAttribute('preload', mode); }
  get latency() { return this.getAttribute('latency') === 'low' ? 'low' : 'normal'; }
  set latency(mode) { this.setAttribute('latency', mode); }

  get currentSrc() { return this.#session ? this.src : ''; }
  get networkState() { return this.#session ? NETWORK_LOADING : !this.src ? NETWORK_EMPTY : this.#error ? NETWORK_NO_SOURCE : NETWORK_IDLE; }
  get duration() { return this.#title?.duration ?? NaN; }
  get renditions() { return this.#title?.renditions ?? []; }
  get videoWidth() { return this.#size.width; }
  get videoHeight() { return this.#size.height; }
  get readyState() { return this.#readyState; }
  get paused() { return this.#paused; }
  get seeking() { return this.#seeking; }
  get ended() { return this.#ended; }
  get error() { return this.#error; }
  get stats() { return this.#stats; }
  get transport() { return this.#transport; }
  get viewerToken() { return this.#viewerToken; }
  get seekable() { return timeRanges(0, this.duration); }
  get buffered() {
    const { position = 0, buffered = 0 } = (!this.#seeking && this.#stats) || {};
    return timeRanges(Math.min(position, this.currentTime), Math.min(position + buffered, this.duration));
  }

  get currentTime() { return Math.min(this.#playhead.position, this.#title?.duration ?? Infinity); }
  set currentTime(seconds) {
    if (!Number.isFinite(+seconds)) throw new TypeError('currentTime must be a finite number.');
    const to = Math.max(0, Math.min(seconds, this.#title?.duration ?? Infinity));
    this.#playhead.set(to, 0);
    this.#moving = this.#ended = false;
    if (!this.#session) {
      this.#resumeAt = to;
      return;
    }
    this.#session.order({ type: 'seek', to });
    this.#seeking = true;
    this.#view.setPoster(null);
    this.#readyState = Math.min(this.#readyState, HAVE_METADATA);
    this.#emit('seeking');
  }

  get playbackRate() { return this.#speed; }
  set playbackRate(speed) {
    if (!(speed >= SLOWEST && speed <= FASTEST)) {
      throw new DOMException(`playbackRate must be from ${SLOWEST} to ${FASTEST}.`, 'NotSupportedError');
    }
    if (+speed === this.#speed) return;
    this.#speed = +speed;
    this.#session?.order({ type: 'speed', speed: this.#speed });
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
    if (this.#error) this.#unload(this.currentTime);
    this.#open();
    if (this.#error) throw new DOMException(this.#error.message, 'NotSupportedError');
    if (this.#paused && this.#isAudible() && !maySound()) {
      throw new DOMException('The browser allows sound only after a click or a key press.', 'NotAllowedError');
    }
    if (this.#ended) this.currentTime = 0;
    if (this.#paused) {
      this.#paused = false;
      this.#session?.order({ type: 'play' });
      this.#emit('play', ...(this.#readyState < HAVE_ENOUGH_DATA ? ['waiting'] : []));
    }
    this.#applyVolume();
    if (this.#moving) return;
    if (!this.#starting) {
      /** @type {(error?: DOMException) => void} */
      let settle = () => {};
      /** @type {Promise<void>} */
      const promise = new Promise((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())));
      this.#starting = { promise, settle };
    }
    return this.#starting.promise;
  }

  pause() {
    if (this.#paused) return;
    this.#stop(new DOMException('pause() interrupted play().', 'AbortError'));
    this.#session?.order({ type: 'pause' });
    this.#emit('timeupdate', 'pause');
  }

  /** Starts again from `src`. */
  load() {
    this.#unload();
    this.#openSoon();
  }

  connectedCallback() {
    document.addEventListener('visibilitychange', this.#prefer);
    this.#sizeWatcher.observe(this);
    this.#openSoon();
  }

  disconnectedCallback() {
    document.removeEventListener('visibilitychange', this.#prefer);
    this.#sizeWatcher.disconnect();
    // An element that is only being moved is back by then.
    queueMicrotask(() => {
      if (this.isConnected || !this.#session) return;
      this.pause();
      this.#unload(this.currentTime);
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
    else if (name === 'poster') this.#view.setPoster(this.#paused && !this.currentTime ? value : null);
    else if (name === 'controls' || name === 'subtitles') this.#offerControls();
    else this.#prefer();
  }

  /** Waits for the script that is running to set the other attributes. */
  #openSoon() {
    queueMicrotask(() => {
      if (!this.isConnected || this.#error) return;
      if (this.preload === 'none' && !this.autoplay) return this.#offerControls();
      this.#open();
      // Where autoplay is blocked, the controls show their play button.
      if (this.autoplay && this.#session && !this.#title) this.play().catch(() => {});
    });
  }

  #open() {
    if (this.#session || !this.src) return;
    this.#emit('loadstart');
    const source = parseSource(this.src);
    if (!source) return this.#fail('source', 'src must be a link to a title, such as https://example.com/watch/clip.');
    const missing = missingSupport();
    source.viewer = this.#viewerToken;
    source.start = this.#resumeAt ?? source.start;
    this.#playhead.set(source.start, 0);
    this.#session = missing
      ? hlsSession(source, this.#handle, preferencesOf(this), this, this.#view, missing)
      : new Session(source, this.#view.newSurface(), preferencesOf(this), this.#handle);
    if (this.#speed !== 1) this.#session.order({ type: 'speed', speed: this.#speed });
    if (!this.#paused) this.#session.order({ type: 'play' });
  }

  /** @param {number} [resumeAt] */
  #unload(resumeAt) {
    if (this.#session || this.#error) this.#emit('emptied');
    this.#stop(new DOMException('A new load interrupted play().', 'AbortError'));
    this.#session?.close();
    this.#session = this.#title = undefined;
    this.#error = this.#stats = this.#transport = null;
    this.#hasShown = this.#seeking = this.#ended = false;
    this.#readyState = HAVE_NOTHING;
    this.#size = { width: 0, height: 0 };
    this.#resumeAt = resumeAt;
    this.#playhead.set(resumeAt ?? 0, 0);
    this.#view.clear();
    this.#view.setPoster(resumeAt ? null : this.poster);
    this.#view.say();
  }

  /** @param {DOMException} reason What a pending `play()` is told. */
  #stop(reason) {
    this.#paused = true;
    this.#moving = false;
    this.#playhead.set(this.currentTime, 0);
    this.#settle(reason);
  }

  /** @param {DOMException} [error] */
  #settle(error) {
    this.#starting?.settle(error);
    this.#starting = undefined;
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
    this.#view.say(message, true);
    this.#offerControls();
    this.#emit('error');
  }

  /** @type {(report: Report, stale: boolean) => void} */
  #handle = (report, stale) => {
    if (report.type === 'failed') this.#fail(report.kind, report.message);
    else if (report.type === 'queued') this.#view.say(`The origin is full. You are number ${report.place} in line.`);
    else if (report.type === 'reconnecting') this.#view.say('The connection was lost. Reconnecting…');
    else if (report.type === 'connected') this.#view.say();
    else if (report.type === 'opened') this.#describe(report.title);
    else if (report.type === 'transport') this.#reroute(report.transport);
    else if (report.type === 'resize') this.#resize(report);
    else if (!stale && report.stats) this.#follow(report.type, report.stats);
  };

  /** @param {Way} transport */
  #reroute(transport) {
    if (transport.reason !== this.#transport?.reason) this.#emit('transportchange');
    this.#transport = transport;
  }

  /** @param {Title} title */
  #describe(title) {
    this.#view.say();
    if (this.#title) return;
    this.#title = title;
    this.#readyState = HAVE_METADATA;
    this.#emit('durationchange');
    const top = title.renditions.at(-1);
    if (top) this.#view.setShape(top);
    if (top) this.#resize(top);
    if (!title.audio) this.#session?.closeSpeaker();
    this.#emit('loadedmetadata');
  }

  /** @param {{width: number, height: number}} size */
  #resize({ width, height }) {
    if (width !== this.videoWidth || height !== this.videoHeight) this.#emit('resize');
    this.#size = { width, height };
  }

  /**
   * @param {string} change
   * @param {Stats} stats
   */
  #follow(change, stats) {
    const grew = stats.packetsReceived !== this.#stats?.packetsReceived;
    this.#stats = stats;
    if (change === 'ready' || change === 'playing') this.#becomeReady();
    if (change === 'playing' && !this.#paused) {
      this.#moving = true;
      this.#view.setPoster(null);
      this.#emit('playing');
      this.#settle();
    } else if (change === 'waiting') {
      this.#moving = false;
      if (this.#readyState === HAVE_ENOUGH_DATA) this.#readyState = HAVE_CURRENT_DATA;
      if (!this.#paused) this.#emit('waiting');
    } else if (change === 'tick') {
      this.#emit('stats', ...(grew ? ['progress'] : []), ...(this.#moving ? ['timeupdate'] : []));
    }
    if (!this.#seeking && !this.#ended) this.#playhead.set(stats.position, this.#moving ? this.#speed : 0);
    if (change === 'ended') this.#end();
  }

  #becomeReady() {
    if (this.#readyState === HAVE_ENOUGH_DATA) return;
    this.#readyState = HAVE_ENOUGH_DATA;
    if (!this.#hasShown) this.#emit('loadeddata');
    if (this.#seeking) this.#emit('timeupdate', 'seeked');
    this.#emit('canplay', 'canplaythrough');
    this.#hasShown = true;
    this.#seeking = false;
    this.#offerControls();
  }

  #end() {
    this.#becomeReady();
    if (this.loop && !this.#paused) {
      this.currentTime = 0;
      this.#session?.order({ type: 'play' });
      return;
    }
    this.#ended = true;
    this.#playhead.set(this.duration, 0);
    this.#settle();
    this.pause();
    this.#emit('ended');
  }

  #prefer = () => this.#session?.order({ type: 'prefer', preferences: preferencesOf(this) });

  #isAudible() {
    return !this.#muted && this.#volume > 0 && this.#title?.audio !== false;
  }

  #applyVolume() {
    if (!this.#paused) this.#session?.setVolume(this.#isAudible() ? this.#volume : 0);
  }

  /** They load after the first frame, so as not to delay it. */
  #offerControls() {
    const origin = parseSource(this.src)?.origin;
    const due = this.#hasShown || this.#error || (!this.#session && this.preload === 'none' && !this.autoplay);
    if (origin && due && (this.controls || this.hasAttribute('subtitles'))) this.#view.loadControls(this, origin);
  }

  /**
   * Listeners run once the change that caused the events is complete.
   * @param {string[]} types
   */
  #emit(...types) {
    for (const type of types) queueMicrotask(() => this.dispatchEvent(new Event(type)));
  }
}
