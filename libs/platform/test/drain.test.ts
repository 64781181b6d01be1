import { loadSettings, Service } from '../src/index.js';

const newService = (drainSeconds) =>
  new Service('mf', loadSettings({ env: {}, overrides: { drainSeconds, logLevel: 'silent' } }));

function stuckIn(service) {
  const signals = [];
  service.onDrain((signal) => new Promise(() => signals.push(signal)));
  return signals;
}

it('is not ready at once, and runs its drain actions side by side, past one that fails', async () => {
  const service = newService(3600);
  const [meeting, steps] = [Promise.withResolvers(), []];
  service.onDrain(() => meeting.promise.then(() => steps.push('first')));
  service.onDrain(() => Promise.reject(new Error('planted')));
  service.onDrain(async () => meeting.resolve(steps.push('last')));
  service.onStop(() => steps.push('stop'));
  expect(service.draining).toBe(false);
  const drained = Promise.all([service.drain(), service.drain()]);
  expect([service.draining, service.readiness.faults()]).toEqual([true, { process: 'draining' }]);
  await drained;
  await service.stop();
  expect(steps).toEqual(['last', 'first', 'stop']);
});

it.each([
  [1, [true]],
  [0, []],
])('gives up on an action after drainSeconds %i', async (drainSeconds, aborted) => {
  const service = newService(drainSeconds);
  const signals = stuckIn(service);
  await service.drain();
  expect(signals.map((signal) => signal.aborted)).toEqual(aborted);
  await service.stop();
});

it('cuts a drain short when it is stopped', async () => {
  const service = newService(3600);
  const signals = stuckIn(service);
  await Promise.all([service.drain(), service.stop()]);
  expect(signals[0].aborted).toBe(true);
});
