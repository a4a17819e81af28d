// A title's status at the origin, and the notices and errors that the viewer is shown for it.

/** @import { Address, Notice } from '../element/messages.js' */
import { request } from './request.js';
import { withToken } from './token.js';

/**
 * @typedef {{state: 'waiting' | 'encoding' | 'ready' | 'failed' | 'offline', progress: number, error: string | null}} TitleStatus
 * @typedef {{kind: string, message: string}} Refusal
 */

/** @type {Notice} */
export const OFFLINE = { type: 'notice', about: 'offline', text: 'This live feed is offline. It plays as soon as it is back.' };
/** @type {Notice} */
export const RECONNECTING = { type: 'notice', about: 'connection', text: 'The connection was lost. Reconnecting…' };
/** @type {Notice} */
export const NO_NOTICE = { type: 'notice', text: '' };

/** @type {(status: TitleStatus | undefined) => Notice | undefined} */
export function preparingNotice(status) {
  if (status?.state !== 'waiting' && status?.state !== 'encoding') return undefined;
  const text = `Preparing this title: ${Math.floor(100 * status.progress)}% done. It plays as soon as this part is ready.`;
  return { type: 'notice', about: 'preparing', text, progress: status.progress };
}

/** @type {(status: TitleStatus) => Refusal | undefined} */
export const failureOf = ({ state, error }) => (state === 'failed' ? { kind: 'store', message: `This title cannot be played: ${error}` } : undefined);

/**
 * The fatal error that a 401, 403 or 404 means. Any other status gives `undefined`, and may be retried.
 * @param {Response} response
 * @returns {Promise<Refusal | undefined>}
 */
export async function refusalOf(response) {
  if (response.status === 404) return { kind: 'unknown-title', message: 'There is no such title on this origin.' };
  if (response.status !== 401 && response.status !== 403) return undefined;
  // Quote the body only if it is one short line of text. A proxy may answer with a whole HTML page.
  const [, line] = /^([^<\n].{0,300}?)\.?\n?$/.exec(await response.text()) ?? [];
  return { kind: 'forbidden', message: line ? `Access is refused: ${line}.` : 'Access is refused. Ask for a new link.' };
}

/**
 * Both fields are missing if the origin does not answer.
 * @param {Address} address
 * @returns {Promise<{status?: TitleStatus, refusal?: Refusal}>}
 */
export async function fetchTitle({ origin, id, token }) {
  try {
    const response = await request(withToken(`${origin}/api/titles/${id}`, token));
    if (!response.ok) return { refusal: await refusalOf(response) };
    const status = await response.json();
    return { status, refusal: failureOf(status) };
  } catch {
    return {};
  }
}
