export type { EventLog, EventReader, FollowedRecords, FollowOptions, Position, Writer } from './event-log.js';
export * from './ownership.js';
export { openEventLog, openEventReader } from './service-log.js';
export { openSqliteLog, type SqliteLogOptions } from './sqlite/store.js';
