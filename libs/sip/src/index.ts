export * from './dialog/index.js';
export * from './message/index.js';
export * from './transaction/index.js';
