import { readdirSync, readFileSync } from 'node:fs';

/** /proc counts in USER_HZ, which is 100 on every architecture that Node runs on. */
const TICK_MS: number = 10;

function statOf(pid: number): { pid: number; parent: number; ticks: number }[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // proc(5): after the name come state and ppid, and from the twelfth on utime, stime, cutime and cstime.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 15);
    return [{ pid, parent: Number(fields[1]), ticks: fields.slice(11).reduce((sum, each) => sum + Number(each), 0) }];
  } catch {
    // It ended after the listing.
    return [];
  }
}

/** Milliseconds of user and system time so far, of all threads of these processes and their descendants. */
export function cpuTimeOf(roots: readonly number[]): number {
  const all = readdirSync('/proc').map(Number).filter(Number.isInteger).flatMap(statOf);
  const ticksOf = (root: number): number =>
    all.reduce((sum, { pid, parent, ticks }) => sum + (pid === root ? ticks : parent === root ? ticksOf(pid) : 0), 0);
  const gone = roots.find((root) => !all.some(({ pid }) => pid === root));
  if (gone !== undefined) throw new Error(`Process ${gone} of the server has ended`);
  return roots.reduce((sum, root) => sum + ticksOf(root), 0) * TICK_MS;
}
