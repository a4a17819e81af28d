// What the processes in a namespace cost, as the kernel counts it.

import fs from 'node:fs';

/** USER_HZ, which is 100 wherever Chromium runs. */
const TICKS_PER_SECOND = 100;

/** A process or a thread can end between the listing and the reading. */
function attempt(read, otherwise) {
  try {
    return read();
  } catch {
    return otherwise;
  }
}
const read = (file) => attempt(() => fs.readFileSync(`/proc/${file}`, 'utf8'), '');

function kindOf(pid) {
  const command = read(`${pid}/cmdline`);
  return (command.match(/--utility-sub-type=(\w+)/) ?? command.match(/--type=(\w+)/))?.[1] ?? 'browser';
}

/** Where, after the name in a process's `stat`, its own times are, and those of the children that it has waited for. */
const [OWN, ENDED_CHILDREN] = [11, 13];

function cpuSecondsIn(stat, field = OWN) {
  const [user = 0, system = 0] = stat.slice(stat.lastIndexOf(')') + 2).split(' ').slice(field, field + 2).map(Number);
  return (user + system) / TICKS_PER_SECOND;
}

const childrenOf = (pid) =>
  attempt(() => fs.readdirSync(`/proc/${pid}/task`), []).flatMap((thread) => read(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []);

/** The memory of one process and its descendants, without mapped files. */
export function familyMegabytes(pid) {
  const own = (Number(read(`${pid}/status`).match(/^RssAnon:\s+(\d+)/m)?.[1] ?? 0) * 1024) / 1e6;
  return childrenOf(pid).reduce((total, child) => total + familyMegabytes(child), own);
}

/** Processor time so far of one process, and of all its descendants, running or ended. */
export function familySeconds(pid) {
  const stat = read(`${pid}/stat`);
  const running = childrenOf(pid).map(familySeconds);
  return {
    own: cpuSecondsIn(stat),
    descendants: running.reduce((total, { own, descendants }) => total + own + descendants, cpuSecondsIn(stat, ENDED_CHILDREN)),
  };
}

/** Processor time so far of the whole machine, which also counts processes that nobody waited for. */
export function machineSeconds() {
  const [user, nice, system] = read('stat').match(/\d+/g).map(Number);
  return (user + nice + system) / TICKS_PER_SECOND;
}

function tally(entries) {
  const totals = {};
  for (const [name, value] of entries) totals[name] = (totals[name] ?? 0) + value;
  return totals;
}

/** Processor time so far, by kind of process. */
export function cpuSeconds(namespace) {
  return tally(namespace.pids().map((pid) => [kindOf(pid), cpuSecondsIn(read(`${pid}/stat`))]));
}

/** Processor time that a hypervisor has withheld from the whole machine so far. */
export const stolenSeconds = () => Number(read('stat').split(/\s+/)[8]) / TICKS_PER_SECOND;

/** Processor time so far by thread, for those that still run. */
export function threadSeconds(namespace) {
  const threadsOf = (pid, kind) =>
    attempt(() => fs.readdirSync(`/proc/${pid}/task`), []).map((thread) => {
      const stat = read(`${pid}/task/${thread}/stat`);
      return [`${kind} ${stat.match(/\((.*)\)/)?.[1]}`, cpuSecondsIn(stat)];
    });
  return tally(namespace.pids().flatMap((pid) => threadsOf(pid, kindOf(pid))));
}

/** Memory by kind of process. Mapped files are left out: their share depends on what other browsers run. */
export function megabytes(namespace) {
  const held = (rollup) => [...rollup.matchAll(/^(?:Pss_Anon|Pss_Shmem|SwapPss): +(\d+)/gm)].map(([, kib]) => (kib * 1024) / 1e6);
  return tally(namespace.pids().flatMap((pid) => held(read(`${pid}/smaps_rollup`)).map((size) => [kindOf(pid), size])));
}
