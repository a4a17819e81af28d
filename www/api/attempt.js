/**
 * Returns `undefined` if `action` throws. For optional browser APIs, which may be missing or refused.
 * @template Value
 * @param {() => Value} action
 */
export function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}
