// What has to be undone however the benchmark ends.

const pending = new Set();

process.on('exit', () => {
  for (const undo of [...pending].reverse()) {
    try {
      undo();
    } catch (error) {
      console.error(`bench: could not clean up: ${error.message}`);
    }
  }
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130));

/** Gives a function that runs `undo` once; it runs at exit if it has not by then. `undo` must not be async. */
export function undoing(undo) {
  const once = () => pending.delete(once) && undo();
  pending.add(once);
  return once;
}
