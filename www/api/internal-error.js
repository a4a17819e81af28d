/**
 * The report of a fault in the player itself, such as a browser API that is missing or throws.
 * @param {unknown} cause
 */
export const internalError = (cause) => /** @type {const} */ ({ type: 'failed', kind: 'internal', message: `The player stopped (${cause}).` });
