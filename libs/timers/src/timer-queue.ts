import type { Scheduler, Timer } from './scheduler.js';

class Entry implements Timer {
  position: number = -1;

  constructor(
    readonly at: number,
    readonly order: number,
    readonly action: () => void,
    private readonly queue: TimerQueue,
  ) {}

  cancel(): void {
    this.queue.remove(this);
  }
}

const before = (a: Entry, b: Entry): boolean => a.at < b.at || (a.at === b.at && a.order < b.order);

/** A scheduler whose time moves only when told to. Timers due together fire in the order set. */
export class TimerQueue implements Scheduler {
  private readonly heap: Entry[] = [];
  private created: number = 0;

  constructor(private time: number = 0) {}

  get size(): number {
    return this.heap.length;
  }

  get nextDeadline(): number | undefined {
    return this.heap[0]?.at;
  }

  now(): number {
    return this.time;
  }

  after(delay: number, action: () => void): Timer {
    return this.at(this.time + delay, action);
  }

  at(time: number, action: () => void): Timer {
    const entry = new Entry(time, this.created++, action, this);
    this.settle(entry, this.heap.length);
    return entry;
  }

  advanceBy(duration: number): void {
    this.advanceTo(this.time + duration);
  }

  advanceTo(time: number): void {
    for (let first = this.heap[0]; first && first.at <= time; first = this.heap[0]) {
      this.remove(first);
      this.time = Math.max(this.time, first.at);
      first.action();
    }
    this.time = Math.max(this.time, time);
  }

  /** For `Timer.cancel`. */
  remove(entry: Entry): void {
    if (entry.position < 0) return;
    const last = this.heap.pop();
    if (last && last !== entry) this.settle(last, entry.position);
    entry.position = -1;
  }

  /** Moves `entry` from the hole at `position` to its place in the heap. */
  private settle(entry: Entry, position: number): void {
    const { heap } = this;
    const fill = (other: Entry): void => {
      const hole = position;
      position = other.position;
      heap[hole] = other;
      other.position = hole;
    };
    while (position > 0) {
      const parent = heap[(position - 1) >> 1];
      if (!parent || !before(entry, parent)) break;
      fill(parent);
    }
    for (;;) {
      const left = heap[2 * position + 1];
      const right = heap[2 * position + 2];
      const child = left && right && before(right, left) ? right : left;
      if (!child || !before(child, entry)) break;
      fill(child);
    }
    heap[position] = entry;
    entry.position = position;
  }
}
