import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { RealTimeScheduler } from '../src/index.js';

describe('RealTimeScheduler', () => {
  const logger = { error: jest.fn() };
  let scheduler: RealTimeScheduler;
  const sleep = (delay: number) => new Promise<void>((resolve) => scheduler.after(delay, resolve));

  beforeEach(() => void (scheduler = new RealTimeScheduler(logger)));
  afterEach(() => {
    scheduler.stop();
    jest.useRealTimers();
  });

  it('tells the time since 1970, and never fires early', async () => {
    expect(Math.abs(scheduler.now() - Date.now())).toBeLessThan(5000);
    for (const delay of [0.5, 1, 2.7, 5]) {
      const due = scheduler.now() + delay;
      await sleep(delay);
      expect(scheduler.now()).toBeGreaterThanOrEqual(due);
    }
  });

  it('logs an action that throws, and goes on', async () => {
    const err = new Error('planted');
    scheduler.after(1, () => {
      throw err;
    });
    await sleep(1);
    expect(logger.error).toHaveBeenCalledWith({ err }, expect.any(String));
  });

  it('runs 100,000 timers in order on one Node timer', () => {
    jest.useFakeTimers();
    const fired: number[] = [];
    const timers = Array.from({ length: 100_000 }, (_, n) => scheduler.after(100_000 - n, () => fired.push(n)));
    timers[5]!.cancel();
    scheduler.after(2 ** 32, () => fired.push(-1));
    expect(jest.getTimerCount()).toBe(1);
    jest.advanceTimersByTime(100_001);
    expect(fired).toEqual([...timers.keys()].filter((n) => n !== 5).reverse());
  });

  it('fires a timer set by an action, and none after stop', () => {
    jest.useFakeTimers();
    const action = jest.fn(() => void scheduler.after(10, action));
    scheduler.after(10, action);
    jest.advanceTimersByTime(35);
    scheduler.stop();
    scheduler.after(1, action);
    expect(jest.getTimerCount()).toBe(0);
    expect(action).toHaveBeenCalledTimes(3);
  });
});
