export { redirection } from './redirection/redirection.js';
