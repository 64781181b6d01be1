export { dataChannel } from './data-channel.js';
export { dcStateOf } from './session.js';
