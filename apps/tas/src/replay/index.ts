export { eventsOf } from '../calls/call-record.js';
export { verifyCall, type Difference, type Verdict } from './verify.js';
