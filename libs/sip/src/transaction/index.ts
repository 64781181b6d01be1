export type * from './transaction-user.js';
