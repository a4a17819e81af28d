import type { Address, Preferences, Report } from './messages.js';
import type { WeirPlayer } from './player.js';

/** What a session of any kind starts from. */
export interface Setup {
  source: Address & { start: number };
  preferences: Preferences;
  player: WeirPlayer;
  view: { show(surface: HTMLElement): void };
  /** A stale report was made before the latest seek. */
  listener(report: Report, stale: boolean): void;
}
