/**
 * Gives nothing if `action` throws. It is for what the player can do without, where a browser lacks or refuses it.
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
