export { runTas } from './run-tas.js';
