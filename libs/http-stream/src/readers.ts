import { MessageReader, type ReaderLimits } from './message-reader.js';
import {
  FIELD_TEXT,
  type HeaderField,
  HttpFault,
  type HttpResponse,
  type RequestHead,
  responseHasBody,
  type ResponseHead,
  TOKEN,
} from './message.js';

export const REQUEST_LIMITS: ReaderLimits = { maxHeadBytes: 16 * 1024, maxBodyBytes: 1024 * 1024 };
export const RESPONSE_LIMITS: ReaderLimits = { maxHeadBytes: 64 * 1024, maxBodyBytes: 128 * 1024 * 1024 };

/** Spaces in the target are let through: a terminal may put its model name in the query as it stands. */
function requestHead(line: string, headers: HeaderField[]): RequestHead | undefined {
  const [, method = '', target = ''] = /^(\S+) ([^ ].*) HTTP\/1\.\d$/.exec(line) ?? [];
  return TOKEN.test(method) && FIELD_TEXT.test(target) ? { method, target, headers } : undefined;
}

function responseHead(line: string, headers: HeaderField[]): ResponseHead | undefined {
  const [, status, reason = ''] = /^HTTP\/1\.\d ([1-5]\d\d)(?: (.*))?$/.exec(line) ?? [];
  return status ? { status: Number(status), reason, headers } : undefined;
}

/** Host may be empty or absent, as it is on a bootstrap channel. */
export class RequestReader extends MessageReader<RequestHead> {
  constructor(limits: ReaderLimits = REQUEST_LIMITS) {
    super({ head: requestHead, mayHaveBody: () => true }, limits);
  }
}

export class ResponseReader {
  private readonly reader: MessageReader<ResponseHead>;
  private method: string = 'GET';

  constructor(limits: ReaderLimits = RESPONSE_LIMITS) {
    const mayHaveBody = (head: ResponseHead): boolean => responseHasBody(this.method, head.status);
    this.reader = new MessageReader({ head: responseHead, mayHaveBody }, limits);
  }

  push(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  /** The final response to the oldest open request, or nothing until more bytes come. */
  next(requestMethod: string = 'GET'): HttpResponse | HttpFault | undefined {
    this.method = requestMethod;
    for (;;) {
      const response = this.reader.next();
      if (!response || response instanceof HttpFault || response.status >= 200) return response;
    }
  }
}
