export type { ReaderLimits } from './message-reader.js';
export { headerValue, HttpFault, responseHasBody } from './message.js';
export type { HeaderField, HttpRequest, HttpResponse, RequestHead, ResponseHead } from './message.js';
export { REQUEST_LIMITS, RequestReader, RESPONSE_LIMITS, ResponseReader } from './readers.js';
export { writeRequest, writeResponse, writeResponseHead } from './writers.js';
