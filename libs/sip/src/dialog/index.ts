export * from './dialog.js';
export * from './reliable-provisional.js';
export * from './session-expires.js';
