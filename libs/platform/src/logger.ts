import { pino, type DestinationStream, type Level, type Logger } from 'pino';

export type { Logger };
export type LogLevel = Level | 'silent';

/** One JSON object a line, on standard output unless told otherwise. Log an error as `{ err }`. */
export function createLogger(service: string, level: LogLevel, destination?: DestinationStream): Logger {
  return pino(
    {
      level,
      base: { service, pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label: string) => ({ level: label }) },
      redact: ['authorization', 'password', 'adminToken', '*.authorization', '*.password', '*.adminToken'],
    },
    destination ?? pino.destination({ sync: true }),
  );
}
