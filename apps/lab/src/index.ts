export { runLab } from './run-lab.js';
