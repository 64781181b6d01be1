export { type RunningDcsf, runDcsf, startDcsf } from './run-dcsf.js';
