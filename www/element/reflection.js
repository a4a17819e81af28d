import { attempt } from '../api/attempt.js';

/** The properties of `<weir-player>` that only mirror its attributes. */
export class Reflection extends HTMLElement {
  get src() {
    const src = this.getAttribute('src') ?? '';
    return src && (attempt(() => new URL(src, document.baseURI).href) ?? src);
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
}
