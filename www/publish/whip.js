// One WHIP session (RFC 9725): the offer, the answer, and the connection until it drops.

/** The most that is sent. A browser's own limit for 720 lines is 2.5 Mbit/s. */
const MAX_BITS_A_SECOND = { video: 6_000_000, audio: 128_000 };
/** Chromium would start at 300 kbit/s, which blurs the first seconds. It backs off if the link has less. */
const START_KBPS = 2000;
const CONNECT_MS = 10_000;
/** A browser calls a connection disconnected after some seconds of silence. It may still recover in this time. */
const RECOVER_MS = 2000;
const HIGH_PROFILE = /profile-level-id=64/i;
const UNREACHED = 'The origin answers, but no media gets through. Its UDP port for WHIP must be open to this network.';

export class PublishError extends Error {
  /**
   * @param {string} message The cause and the cure.
   * @param {number} [status] The origin's HTTP status, if it refused.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** The browser's H.264 encodings, the most efficient profile first, and the format for resending them. */
export function videoCodecs() {
  const all = globalThis.RTCRtpSender?.getCapabilities('video')?.codecs ?? [];
  const named = (/** @type {string} */ name) => all.filter(({ mimeType }) => mimeType.toLowerCase() === name);
  const rank = (/** @type {RTCRtpCodec} */ { sdpFmtpLine = '' }) => (HIGH_PROFILE.test(sdpFmtpLine) ? 0 : 1);
  const h264 = named('video/h264').sort((one, other) => rank(one) - rank(other));
  return h264.length ? [...h264, ...named('video/rtx')] : [];
}

/** @param {string} answer */
const withStartBitrate = (answer) => answer.replace(/^a=fmtp:.*profile-level-id.*/gm, `$&;x-google-start-bitrate=${START_KBPS}`);

export class WhipSession {
  #peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
  #closing = new AbortController();
  #endpoint;
  #authorization;
  #id = '';
  /** Both are there from the start, so that a device can be changed or added while live. */
  #video = this.#addTransceiver('video');
  #audio = this.#addTransceiver('audio');

  /**
   * @param {string} endpoint
   * @param {string} key
   */
  constructor(endpoint, key) {
    this.#endpoint = endpoint;
    this.#authorization = `Bearer ${key}`;
    this.#video.setCodecPreferences?.(videoCodecs());
  }

  /** @param {MediaStream} stream */
  async send(stream) {
    await this.#video.sender.replaceTrack(stream.getVideoTracks()[0] ?? null);
    await this.#audio.sender.replaceTrack(stream.getAudioTracks()[0] ?? null);
  }

  /** Resolves once media flows. The origin needs none of this end's candidates, so none are waited for. */
  async connect() {
    await this.#peer.setLocalDescription();
    const response = await fetch(this.#endpoint, {
      method: 'POST',
      headers: { 'authorization': this.#authorization, 'content-type': 'application/sdp' },
      body: this.#peer.localDescription?.sdp,
      signal: AbortSignal.timeout(CONNECT_MS),
    }).catch(() => {
      throw new PublishError('The origin does not answer.');
    });
    const text = await response.text();
    if (!response.ok) throw refusal(response, text);
    // A proxy may serve the origin below a path that it does not know of.
    this.#id = response.headers.get('location')?.split('/').at(-1) ?? '';
    if (this.#closing.signal.aborted) return this.close();
    await this.#peer.setRemoteDescription({ type: 'answer', sdp: withStartBitrate(text) });
    await this.#keepFrameSize();
    if (!(await this.#leaves(['new', 'connecting'], CONNECT_MS)) || this.#peer.connectionState !== 'connected') throw new PublishError(UNREACHED);
  }

  /** Resolves when the connection is lost or closed. */
  async dropped() {
    do await this.#leaves(['connected']);
    while (this.#state === 'disconnected' && (await this.#leaves(['disconnected'], RECOVER_MS)));
  }

  /** The video's size and frame rate, the bytes sent so far, and what holds the quality back. */
  async figures() {
    /** @type {(RTCOutboundRtpStreamStats & {qualityLimitationReason?: string})[]} */
    const streams = [];
    (await this.#peer.getStats()).forEach((entry) => entry.type === 'outbound-rtp' && streams.push(entry));
    const video = streams.find(({ kind }) => kind === 'video');
    const bytes = streams.reduce((sum, { bytesSent = 0 }) => sum + bytesSent, 0);
    return { width: video?.frameWidth, height: video?.frameHeight, fps: video?.framesPerSecond, limit: video?.qualityLimitationReason, bytes };
  }

  close() {
    // If this is lost, the origin ends the session by itself.
    if (this.#id) fetch(`${this.#endpoint}/${this.#id}`, { method: 'DELETE', headers: { authorization: this.#authorization }, keepalive: true }).catch(() => {});
    this.#id = '';
    this.#peer.close();
    this.#closing.abort();
  }

  /** When the origin hangs up, only the DTLS transport says so at once. */
  get #state() {
    return this.#video.sender.transport?.state === 'closed' ? 'closed' : this.#peer.connectionState;
  }

  /** @param {'video' | 'audio'} kind */
  #addTransceiver(kind) {
    return this.#peer.addTransceiver(kind, { direction: 'sendonly', sendEncodings: [{ maxBitrate: MAX_BITS_A_SECOND[kind] }] });
  }

  /** Viewers get this video as it is, so a thin link or a busy processor must cost frames and not change its size. */
  #keepFrameSize() {
    const { sender } = this.#video;
    return sender.setParameters({ ...sender.getParameters(), degradationPreference: 'maintain-resolution' });
  }

  /**
   * Resolves with true when the state is none of `states`, or with false after `millis`.
   * @param {string[]} states
   * @param {number} [millis]
   * @returns {Promise<boolean>}
   */
  #leaves(states, millis) {
    const waiting = new AbortController();
    return new Promise((resolve) => {
      const check = () => states.includes(this.#state) || resolve(true);
      this.#peer.addEventListener('connectionstatechange', check, waiting);
      this.#video.sender.transport?.addEventListener('statechange', check, waiting);
      this.#closing.signal.addEventListener('abort', check, waiting);
      if (millis) setTimeout(resolve, millis, false);
      check();
    }).finally(() => waiting.abort());
  }
}

/**
 * @param {Response} response
 * @param {string} text
 */
export function refusal({ status, headers }, text) {
  // A proxy's error page is of no use here.
  const isOrigins = text && headers.get('content-type')?.startsWith('text/plain');
  return new PublishError(isOrigins ? `${text[0].toUpperCase()}${text.slice(1).trimEnd()}.` : `The origin answers with status ${status}.`, status);
}
