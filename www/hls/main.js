// A session that plays the origin's HLS in a `<video>`, and reports as the worker does.

/** @import { Command, Report, Title, ActiveTransport } from '../element/messages.js' */
/** @import { Setup } from '../element/setup.js' */
import { sleep } from '../api/request.js';
import { Origins } from '../api/origins.js';
import { EncodingProgress } from '../api/encoding-progress.js';
import { internalError } from '../api/internal-error.js';
import { NO_NOTICE, OFFLINE, RECONNECTING, failureOf } from '../api/title.js';
import { withToken } from '../api/token.js';
import { Feeder, mediaSourceClass } from './feeder.js';
import { StallWatch } from './stall.js';
import { HlsStats } from './stats.js';
import { Failure, Loader } from './loader.js';
import { LiveWindow } from './window.js';

const TICK_MS = 250;
const OFFLINE_RETRY_MS = 500;
const REJOIN_SECONDS = 2;
const CHANGES = 'loadeddata canplay playing waiting seeked ended';
/** WebKitGTK fails on a seek while it is still connecting its decoders, and no event tells when it has. */
const WEBKIT_SETUP_MS = 250;
/** Error kinds after which native HLS is worth trying. */
const BROWSER_FAULTS = ['internal', 'decode', 'unsupported'];

const isWebKit = () => 'ManagedMediaSource' in window;

/** @param {unknown} cause */
function failureFrom(cause) {
  const { kind, message } = cause instanceof Failure ? cause : internalError(cause);
  return { kind, message };
}

export class HlsSession {
  #video;
  #player;
  #view;
  #listener;
  #preferences;
  #closing = new AbortController();
  #origins;
  #loader;
  #encodingProgress;
  /** @type {ActiveTransport} */
  #transport;
  /** Aborts when the session closes, when the `<video>` fails, or when a live feed ends. */
  #run = new AbortController();
  /** @type {LiveWindow | undefined} */
  #window;
  /** The audio track that this run was asked for. It is inside the segments, so another needs another run. */
  #audioTrack = 0;
  #isPreparing = false;
  /** This run was ended so that the next can carry on from the same place. */
  #isReopening = false;
  #ticker = 0;
  #stallWatch = new StallWatch();
  /** @type {Feeder | undefined} There is none with native HLS. */
  #feeder;
  /** @type {HlsStats | undefined} */
  #stats;
  /** @type {number | undefined} Where to go once the `<video>` can seek. */
  #start;
  #wantsPlay = false;
  /** @type {'waiting' | 'ready' | 'playing' | 'ended'} As last reported. */
  #state = 'waiting';

  /**
   * @param {Setup} setup
   * @param {string} reason Why the engine is not in use.
   */
  constructor({ source, listener, preferences, player, view }, reason) {
    this.#view = view;
    this.#listener = listener;
    this.#preferences = preferences;
    this.#player = player;
    this.#start = source.start;
    this.#video = Object.assign(document.createElement('video'), { muted: true, playsInline: true, preload: 'auto' });
    this.#video.ariaHidden = 'true';
    // Media Source Extensions come first, since only they let the viewer choose the quality.
    this.#transport = { kind: mediaSourceClass() ? 'hls' : 'native-hls', reason };
    this.#origins = new Origins(source);
    this.#loader = new Loader(this.#origins, this.#closing.signal, (change) =>
      change === 'moved' ? this.#reportTransport() : this.#notify(change === 'connected' ? NO_NOTICE : RECONNECTING));
    this.#encodingProgress = new EncodingProgress(this.#origins, (notice) => this.#notify(notice));
    this.#encodingProgress.beginWait();
    this.#listen();
    this.#open().catch((cause) => this.#notify({ type: 'failed', ...failureFrom(cause) }));
  }

  /** @param {Command} command */
  send(command) {
    const video = this.#video;
    if (command.type === 'seek') {
      this.#state = 'waiting';
      this.#encodingProgress.beginWait();
      const to = this.#window?.clamp(command.to) ?? command.to;
      if (this.#start === undefined) video.currentTime = to;
      else this.#start = to;
      this.#feeder?.seek();
    } else if (command.type === 'speed') {
      video.defaultPlaybackRate = video.playbackRate = command.speed;
    } else if (command.type === 'prefer') {
      this.#preferences = command.preferences;
      this.#feeder?.prefer(command.preferences);
      if (this.#window) this.#window.wanted = command.preferences.latencyTarget;
      if (command.preferences.audioTrack !== this.#audioTrack) this.#reopen();
    } else if (command.type === 'play' || command.type === 'pause') {
      this.#wantsPlay = command.type === 'play';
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
    this.#run.abort();
    this.#encodingProgress.endWait();
    clearInterval(this.#ticker);
    this.#video.removeAttribute('src');
    this.#video.load();
  }

  async #open() {
    if (this.#transport.kind === 'native-hls' && !this.#playsNatively()) {
      throw new Failure('unsupported', `${this.#transport.reason} It cannot play HLS either. A current Chrome, Firefox or Safari can.`);
    }
    for (;;) {
      const failure = await this.#play().then(() => undefined, failureFrom);
      this.#run.abort();
      this.#closing.signal.throwIfAborted();
      const mayPlayNatively = failure && BROWSER_FAULTS.includes(failure.kind) && this.#transport.kind === 'hls' && this.#playsNatively();
      // A 404 is not fatal for a live title: its feed has stopped or dropped a rendition, and may come back.
      if (failure && !mayPlayNatively && !(this.#window && failure.kind === 'unknown-title')) throw new Failure(failure.kind, failure.message);
      if (mayPlayNatively) this.#transport = { kind: 'native-hls', reason: failure.message };
      const carriesOn = mayPlayNatively || this.#isReopening;
      [this.#start, this.#window, this.#feeder] = [carriesOn && !this.#window ? this.#position() : 0, undefined, undefined];
      this.#isReopening = false;
      this.#update();
      if (!carriesOn) await sleep(OFFLINE_RETRY_MS);
    }
  }

  #reopen() {
    this.#isReopening = true;
    this.#run.abort();
  }

  #playsNatively() {
    return !!this.#video.canPlayType('application/vnd.apple.mpegurl');
  }

  /** Plays a stored title until the session closes or the audio track changes, and a live one until its publishing is over. */
  async #play() {
    const { origin, id, token } = this.#origins.address;
    const [video, track] = [this.#video, (this.#audioTrack = this.#preferences.audioTrack)];
    const listing = this.#loader.text(`/api/titles/${id}`);
    const hasTrack = track > 0 && track < JSON.parse(await listing).audio_tracks.length;
    const master = `/hls/${id}/master${hasTrack ? `_${track}` : ''}.m3u8`;
    const ladder = this.#transport.kind === 'hls' ? this.#loader.variants(master) : undefined;
    // If both requests fail, report the listing's error, which is the more specific.
    ladder?.catch(() => {});
    const { duration, renditions, audio, live, ...status } = JSON.parse(await listing);
    const failure = failureOf(status);
    if (failure) throw new Failure(failure.kind, failure.message);
    if (status.state === 'offline') return this.#notify(OFFLINE);
    if (live) this.#window = Object.assign(new LiveWindow(), { wanted: this.#preferences.latencyTarget });
    const variants = await ladder;
    if (variants && this.#window) {
      this.#window.follow(await this.#loader.playlist(variants[0]));
      this.#start = this.#window.clamp(this.#start || Infinity);
    }
    this.#closing.signal.throwIfAborted();
    if (this.#isReopening) return;

    /** @type {Title} */
    const title = { duration: live ? Infinity : duration, renditions, audio: !!audio, live };
    if (live) this.#notify(NO_NOTICE);
    this.#reportTransport();
    this.#notify({ type: 'opened', title });
    if (!video.parentNode) this.#view.show(video);
    this.#stats = new HlsStats(video, title);
    this.#feeder = variants && new Feeder(video, variants, this.#loader, this.#preferences, () => this.#position(), this.#window);
    const { signal } = (this.#run = new AbortController());
    const feeding = this.#feeder?.run(title.duration, signal);
    if (!feeding) video.src = withToken(origin + master, token);
    this.#playOrPause();
    const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
    await Promise.race([feeding ?? aborted, aborted]);
    if (signal.reason instanceof Failure) throw signal.reason;
  }

  #reportTransport() {
    this.#notify({ type: 'transport', origin: this.#origins.address.origin, transport: this.#transport });
    this.#origins.fetchPeers();
  }

  #listen() {
    const video = this.#video;
    /** @type {(type: string, listener: () => unknown) => void} */
    const on = (type, listener) => video.addEventListener(type, listener, { signal: this.#closing.signal });
    for (const type of CHANGES.split(' ')) on(type, () => this.#update());
    on('loadedmetadata', async () => {
      const run = this.#run;
      if (this.#start && this.#feeder && isWebKit()) await sleep(WEBKIT_SETUP_MS);
      if (run !== this.#run || run.signal.aborted) return;
      if (this.#start) video.currentTime = this.#start;
      this.#start = undefined;
    });
    on('resize', () => video.videoHeight && this.#notify({ type: 'resize', width: video.videoWidth, height: video.videoHeight }));
    // The browser and the system play and pause it too, as for a headset's button or a call.
    on('pause', () => video.paused && !video.ended && this.#wantsPlay && this.#player.pause());
    on('play', () => video.paused || this.#wantsPlay || this.#player.play().catch(() => video.pause()));
    on('ended', () => this.#window && this.#run.abort());
    on('error', () => {
      if (this.#run.signal.aborted || (this.#window && !this.#feeder)) return this.#run.abort();
      const lost = video.error?.code === MediaError.MEDIA_ERR_NETWORK;
      const message = lost ? 'The connection to the origin was lost.' : 'This browser cannot decode this title.';
      this.#run.abort(new Failure(lost ? 'network' : 'decode', message));
    });
    // With native HLS the browser would draw the playlist's subtitles as well as the element.
    const hideSubtitles = () => [...video.textTracks].forEach((track) => (track.mode = 'disabled'));
    for (const type of ['addtrack', 'change']) video.textTracks.addEventListener(type, hideSubtitles);
    this.#ticker = setInterval(() => {
      // After a long pause the playhead may have fallen out of the live window, and would wait for ever.
      const earliest = this.#window?.clamp(0) ?? 0;
      if (this.#state === 'waiting' && this.#position() < earliest) this.send({ type: 'seek', to: earliest + REJOIN_SECONDS });
      // Once WebKitGTK's audio output has jammed, only a new media source frees it.
      if (this.#feeder && this.#stallWatch.check(this.#video) && isWebKit()) this.#reopen();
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
    if (ended && !seeking) state = this.#window || this.#start !== undefined ? 'waiting' : 'ended';
    else if (seeking || readyState < needed || this.#start !== undefined) state = 'waiting';
    if (state === this.#state) return;
    if (state === 'waiting' && this.#state === 'playing' && this.#stats) this.#stats.stalls++;
    this.#state = state;
    if (state === 'waiting') this.#encodingProgress.beginWait();
    else this.#encodingProgress.endWait();
    if (state !== 'waiting' && this.#isPreparing) this.#notify(NO_NOTICE);
    this.#report(state);
  }

  /** @param {'tick' | 'waiting' | 'ready' | 'playing' | 'ended'} type */
  #report(type) {
    this.#notify({ type, stats: this.#stats?.read(this.#position(), type === 'tick', this.#feeder, this.#window) });
  }

  /** @param {Report} report */
  #notify(report) {
    if (report.type === 'notice') this.#isPreparing = report.about === 'preparing';
    if (!this.#closing.signal.aborted) this.#listener(report, false);
  }
}
