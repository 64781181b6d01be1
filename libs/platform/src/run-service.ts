import { collectDefaultMetrics } from 'prom-client';
import { Service } from './service.js';
import type { ServiceName, Settings } from './settings/schema.js';

/** Milliseconds from the signal until the process ends, finished or not. */
export const STOP_DEADLINE: number = 8000;
/** The default of 10 ms would wake an idle process a hundred times a second. */
const EVENT_LOOP_SAMPLING: number = 100;

/**
 * Makes this process the named service. Resolves once `start` has, and the process then lives until SIGTERM or SIGINT.
 * If `start` fails, what it had opened is closed.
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
  const stop = (signal: NodeJS.Signals): void => {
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
  process.on('SIGTERM', stop).on('SIGINT', stop);

  try {
    await started;
  } catch (error) {
    await service.stop();
    throw error;
  }
  if (settings.adminToken === undefined) logger.warn('the admin API is off, since SIDETONE_ADMIN_TOKEN is not set');
  logger.info('started');
}
