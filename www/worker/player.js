// The worker once the wasm has loaded: it passes the element's commands to the wasm, and the wasm's reports back.

/* global wasm_bindgen */
/** @import { Connection, Dialler } from './dial.js' */
/** @import { Notice, Opened, OpenMessage, Command, Preferences, ReconnectorOutput, Report } from '../element/messages.js' */
import { EncodingProgress } from '../api/encoding-progress.js';
import { NO_NOTICE } from '../api/title.js';
import { Connector } from './connector.js';
import { Encodings } from './encodings.js';
import { FrameSink } from './frame-sink.js';

class Player {
  #connector;
  #encodingProgress;
  #sink;
  /** @type {Encodings | undefined} */
  #encodings;
  /** Counts the seeks handled, so that the element can tell which reports came before its last one. */
  #seeks = 0;
  #latencyTarget = 0;
  #isLive = false;
  #wantsPlay = false;
  /** Set from the end of a live feed, which pauses the engine, until the first frame of the next feed. */
  #awaitsFeed = false;
  /** The origin that has been asked for its peers. */
  #peersFetchedFrom = '';
  /** @type {Notice['about']} The kind of notice on screen. */
  #notice;

  /**
   * @param {OpenMessage} opening
   * @param {Dialler} dialler
   * @param {Promise<Connection | undefined>} first
   */
  constructor(opening, dialler, first) {
    this.#connector = new Connector(opening, dialler, this.#post);
    this.#encodingProgress = new EncodingProgress(this.#connector.origins, this.#post);
    const onReport = /** @type {OnReport} */ (type, stats, details) => void this.#handleReport(/** @type {Report} */ ({ type, stats, ...details }));
    this.#sink = new FrameSink(opening.track);
    wasm_bindgen.open(this.#sink.show, onReport, opening.start, opening.preferences.lowLatency, Math.random() * 2 ** 32);
    this.#prefer(opening.preferences);
    this.#encodingProgress.beginWait();
    this.#connector.follow(first);
  }

  /** @param {Command} command */
  handleCommand = (command) => {
    switch (command.type) {
      case 'play':
      case 'pause':
        this.#wantsPlay = command.type === 'play';
        this.#sink.isPaused = !this.#wantsPlay;
        return this.#awaitsFeed ? undefined : wasm_bindgen[command.type]();
      case 'seek':
        this.#seeks++;
        this.#encodingProgress.beginWait();
        return wasm_bindgen.seek(command.to);
      case 'speed':
        return wasm_bindgen.set_speed(command.speed);
      case 'muted':
        return wasm_bindgen.set_muted(command.isMuted);
      case 'audio-output':
        return wasm_bindgen.set_audio_output(command.port);
      case 'taken':
      case 'redraw':
        return this.#sink[command.type]();
      case 'prefer':
        return this.#prefer(command.preferences);
    }
  };

  /** @param {Preferences} preferences */
  #prefer(preferences) {
    const { lowLatency, maxFrameRate, maxHeight, minHeight, scaleDown, scaleUp, buffer, latencyTarget } = preferences;
    this.#connector.prefer(preferences);
    wasm_bindgen.prefer(lowLatency, maxFrameRate, maxHeight, minHeight, scaleDown, scaleUp, buffer);
    wasm_bindgen.set_saves_data(preferences.savesData);
    if (latencyTarget !== this.#latencyTarget) wasm_bindgen.set_latency_target((this.#latencyTarget = latencyTarget));
  }

  /**
   * The wasm calls this, so it must not call the wasm.
   * @param {Report | ReconnectorOutput} report
   */
  #handleReport(report) {
    if ('stats' in report && report.stats) this.#encodings?.complete(report.stats);
    switch (report.type) {
      case 'undecodable':
        return this.#post({ type: 'failed', kind: 'decode', message: `This browser cannot decode this title (${report.cause}).` });
      case 'queued':
        this.#encodingProgress.endWait();
        return this.#post({ type: 'notice', about: 'queue', text: `The origin is full. You are number ${report.place} in line.` });
      case 'opened':
        return this.#handleOpened(/** @type {Opened} */ (report));
      case 'connected':
        if (this.#notice === 'queue') this.#encodingProgress.beginWait();
        return this.#notice === 'preparing' ? undefined : this.#post(NO_NOTICE);
      case 'waiting':
        this.#encodingProgress.beginWait();
        break;
      case 'ready':
      case 'playing':
        this.#handleShown();
        break;
      case 'ended':
        if (!this.#isLive) break;
        this.#awaitsFeed = true;
        return this.#post({ ...report, type: 'waiting' });
      case 'tick':
      case 'resize':
      case 'failed':
        break;
      default:
        return this.#connector.carryOut(/** @type {ReconnectorOutput} */ (report));
    }
    this.#post(report);
  }

  /** @param {Opened} report */
  async #handleOpened({ title, alternates, stats }) {
    const encodings = (this.#encodings = new Encodings(title, alternates));
    this.#isLive = title.live;
    encodings.complete(stats);
    this.#post({ type: 'opened', title: encodings.title, stats });
    const bits = await encodings.decodable();
    if (bits && this.#encodings === encodings) wasm_bindgen.accept_alternates(bits);
  }

  /** A frame is on screen, so the wait is over and the link has room for a request. */
  #handleShown() {
    const { origins } = this.#connector;
    this.#encodingProgress.endWait();
    if (this.#notice === 'preparing') this.#post(NO_NOTICE);
    if (this.#awaitsFeed) queueMicrotask(() => wasm_bindgen[this.#wantsPlay ? 'play' : 'pause']());
    this.#awaitsFeed = false;
    if (this.#peersFetchedFrom !== origins.address.origin) origins.fetchPeers();
    this.#peersFetchedFrom = origins.address.origin;
  }

  /** @param {Report} report The element answers `failed` with `close`. */
  #post = (report) => {
    if (report.type === 'notice') this.#notice = report.about;
    postMessage({ ...report, seeks: this.#seeks });
  };
}

/** @type {typeof startPlayer} */
const start = (opening, dialler, first) => new Player(opening, dialler, first).handleCommand;
Object.assign(self, { startPlayer: start });
