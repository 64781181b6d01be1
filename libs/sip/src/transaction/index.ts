export { TransactionCounters } from './counters.js';
export { ExpiringMap } from './expiring-map.js';
export * from './limits.js';
export * from './network.js';
export * from './next-hop.js';
export * from './stream-framer.js';
export * from './transaction-layer.js';
export type * from './transaction-user.js';
