export * from './data-channel.js';
export * from './dcmap.js';
export * from './media-description.js';
export * from './origin.js';
export * from './preconditions.js';
export * from './session-description.js';
