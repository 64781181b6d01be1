export { decideMedia, DEFAULT_POLICY, endsSession, isRequest } from './decide-media.js';
export type { MediaDecision, PolicySettings } from './decide-media.js';
export { afterReissue, reissueUrls } from './reissue-urls.js';
export type { BootstrapChannel, ReplacementUrlOf, Ruling } from './rulings.js';
export { NEW_SESSION } from './session-memory.js';
export type { SessionMemory } from './session-memory.js';
