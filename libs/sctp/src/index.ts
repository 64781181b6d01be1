export { Association } from './association.js';
export type { AssociationListener, AssociationOptions, CloseCause } from './association.js';
export { SEED_SIZE } from './handshake.js';
export type { Reliability } from './outbound/send-queue.js';
export { DEFAULT_PARAMETERS } from './parameters.js';
export type { ProtocolParameters } from './parameters.js';
export { MAX_STREAMS } from './wire/codes.js';
