export * from './seeded-random.js';
export * from './simulated-network.js';
export * from './static-resolver.js';
