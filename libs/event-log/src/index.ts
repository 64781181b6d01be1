export type { EventLog, EventReader, FollowedRecords, FollowOptions, Position, Writer } from './event-log.js';
export * from './ownership.js';
export { nameOfLog, openEventLog, openEventReader, openTasLog, type LogLocation, type TasLog } from './service-log.js';
export { openSqliteLog, type SqliteLogOptions } from './sqlite/store.js';
