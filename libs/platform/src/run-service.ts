import { collectDefaultMetrics } from 'prom-client';
import { Service } from './service.js';
import type { ServiceName, Settings } from './settings/schema.js';

/** Milliseconds from the end of the drain until the process ends, finished or not. */
export const STOP_DEADLINE: number = 8000;
/** The default of 10 ms would wake an idle process a hundred times a second. */
const EVENT_LOOP_SAMPLING: number = 100;

/**
 * Makes this process the named service. Resolves once `start` has, and the process then lives until SIGTERM or SIGINT.
 * SIGTERM drains it first, until a further signal. If `start` fails, what it had opened is closed.
 */
export async function runService(
  name: ServiceName,
  settings: Settings,
  start: (service: Service) => Promise<unknown>,
): Promise<void> {
  const service = new Service(name, settings);
  const { logger } = service;
  collectDefaultMetrics({ register: service.metrics, eventLoopMonitoringPrecision: EVENT_LOOP_SAMPLING });
  // One call's forgotten promise must not end the others.
  process.on('unhandledRejection', (err) => logger.error({ err }, 'a promise was rejected and nothing handled it'));
  process.on('uncaughtExceptionMonitor', (err) => logger.fatal({ err }, 'crashed'));

  const started = start(service);
  let phase: 'starting' | 'serving' | 'draining' | 'stopping' = 'starting';
  const stop = (signal: NodeJS.Signals): void => {
    if (phase === 'stopping') return;
    phase = 'stopping';
    logger.info({ signal }, 'stopping');
    setTimeout(() => {
      logger.error('the shutdown took too long');
      process.exit(1);
    }, STOP_DEADLINE);
    void Promise.allSettled([started]).then(async () => {
      await service.stop();
      process.exit(0);
    });
  };
  const drain = (signal: NodeJS.Signals): void => {
    if (phase !== 'serving') return stop(signal);
    phase = 'draining';
    logger.info({ signal, drainSeconds: settings.drainSeconds }, 'draining');
    void service.drain().then(() => stop(signal));
  };
  process.on('SIGTERM', drain).on('SIGINT', stop);

  try {
    await started.then(() => {
      if (phase === 'starting') phase = 'serving';
    });
  } catch (error) {
    await service.stop();
    throw error;
  }
  if (settings.adminToken === undefined) logger.warn('the admin API is off, since SIDETONE_ADMIN_TOKEN is not set');
  logger.info('started');
}
