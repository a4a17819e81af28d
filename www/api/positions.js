// Where the viewer stopped in each title. It is kept in the browser, and the origin never learns of it.

import { attempt } from './attempt.js';

/** @typedef {[id: string, seconds: number]} Position */

/** Origins below different paths of one host keep theirs apart. */
export const positionsKey = () => `weir-positions ${location.pathname.replace(/\/(watch\/.*)?$/, '')}`;

/**
 * By id, the latest first. Storage may be refused, or hold anything.
 * @returns {Map<string, number>}
 */
export const savedPositions = () => attempt(() => new Map(JSON.parse(localStorage[positionsKey()]))) ?? new Map();
