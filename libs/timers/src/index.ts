export { TimerQueue } from './timer-queue.js';
export type { Scheduler, Timer } from './scheduler.js';
