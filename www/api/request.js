// An uncached `fetch` with a timeout.

import { attempt } from './attempt.js';

export const REQUEST_TIMEOUT_MS = 6000;

/** @param {number} millis */
export const sleep = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

/** @param {string} url */
export const request = (url, millis = REQUEST_TIMEOUT_MS) => fetch(url, { cache: 'no-store', signal: attempt(() => AbortSignal.timeout(millis)) });
