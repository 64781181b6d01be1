export interface Timer {
  cancel(): void;
}

/** Time as protocol logic sees it, in milliseconds: real in a service, simulated in a test. */
export interface Scheduler {
  now(): number;
  after(delay: number, action: () => void): Timer;
}
