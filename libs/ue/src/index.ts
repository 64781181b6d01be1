export { BootstrapClient, RESPONSE_SILENCE } from './bootstrap-client.js';
export type { BootstrapChannel, ListedApplication, Terminal } from './bootstrap-client.js';
export type { Call, CallEnd, CallListener } from './call.js';
export { Handset, type HandsetOptions } from './handset.js';
export type { IncomingCall } from './incoming-call.js';
export type { Registered } from './registration.js';
export type { BootstrapLine, CallMedia, DataChannelPort } from './session-media.js';
export { RequestError } from './user-agent.js';
