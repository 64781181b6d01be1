import { callKeyOfTag, failureHeaders, type Input } from '@sidetone/call';
import { clientTransactionKey, formatHostPort, header, isSuccess, responseTo } from '@sidetone/sip';
import type {
  Arrival,
  Header,
  RequestFailure,
  SipMessage,
  SipRequest,
  SipResponse,
  TransactionUser,
} from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';
import { callStartOf, ownAddress, type CallSurroundings } from '../calls/call-start.js';
import type { Calls } from '../calls/calls.js';
import type { Registrations } from '../subscribers/index.js';
import { farewellTo } from './orphan-dialog.js';
import { StandaloneProxy } from './standalone-proxy.js';

export interface IscPorts extends CallSurroundings {
  readonly scheduler: Scheduler;
  readonly calls: Calls;
  readonly registrations: Pick<Registrations, 'register'>;
  readonly send: (message: SipMessage) => void;
  /** Why no new call can be taken now, if that is so. */
  readonly overload: () => string | undefined;
}

const ALLOW = header(
  'Allow',
  'INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS, REGISTER, INFO, MESSAGE, REFER, NOTIFY',
);

const CAPABILITIES = [
  ALLOW,
  header('Accept', 'application/sdp, multipart/mixed, message/sip'),
  header('Supported', '100rel, timer, precondition'),
];

const RETRY_AFTER = header('Retry-After', '5');

const sourceOf = ({ remote }: Arrival): string => `${remote.transport} ${formatHostPort(remote.address, remote.port)}`;

const received = (message: SipMessage, arrival: Arrival): Input => ({
  $case: 'sipReceived',
  value: { message, source: sourceOf(arrival) },
});

/** The TAS's side of ISC: hands each message to its call, and answers those that belong to none. */
export class Isc implements TransactionUser {
  private readonly proxy: StandaloneProxy;

  constructor(private readonly ports: IscPorts) {
    this.proxy = new StandaloneProxy(ports);
  }

  onRequest(request: SipRequest, arrival: Arrival): void {
    const { calls, registrations, scheduler, send } = this.ports;
    const { method, toTag } = request;
    if (method === 'REGISTER') {
      void registrations.register(request, scheduler.now()).then(send);
    } else if (toTag || method === 'CANCEL' || method === 'ACK') {
      const callKey = toTag ? callKeyOfTag(toTag) : calls.keyOfCancelled(request);
      const taken = calls.take(callKey ?? '', received(request, arrival));
      if (!taken && method !== 'ACK') this.refuse(request, 481, 'no such call');
    } else if (method === 'INVITE') {
      const overload = this.ports.overload();
      if (overload !== undefined) this.refuse(request, 503, overload, RETRY_AFTER);
      else calls.start(callStartOf(request, arrival, this.ports, scheduler.now()), request, sourceOf(arrival));
    } else if (!this.proxy.forward(request, ownAddress(this.ports, arrival))) {
      this.answerStandalone(request);
    }
  }

  onResponse(response: SipResponse, arrival: Arrival): void {
    // 100 is between neighbours, and has done its work in the transaction layer.
    if (response.status === 100 || this.proxy.takeResponse(response)) return;
    const { calls, send, randomId } = this.ports;
    if (calls.take(callKeyOfTag(response.fromTag), received(response, arrival))) return;
    if (isSuccess(response) && response.cseq.method === 'INVITE') {
      for (const request of farewellTo(response, ownAddress(this.ports, arrival), randomId)) send(request);
    }
  }

  onRequestFailed(request: SipRequest, failure: RequestFailure): void {
    if (this.proxy.takeFailure(request, failure)) return;
    const value = { transaction: clientTransactionKey(request), failure };
    this.ports.calls.take(callKeyOfTag(request.fromTag), { $case: 'requestFailed', value });
  }

  onUnacknowledged(response: SipResponse): void {
    // A missing PRACK is noticed by the far end, whose provisional response it was.
    if (!isSuccess(response)) return;
    const value = { localTag: response.toTag, sequence: response.cseq.number };
    this.ports.calls.take(callKeyOfTag(response.toTag), { $case: 'ackMissed', value });
  }

  private answerStandalone(request: SipRequest): void {
    const { method } = request;
    // RFC 3261 11.2: OPTIONS gets what an INVITE would, so that the S-CSCF can probe with it.
    const overload = method === 'OPTIONS' ? this.ports.overload() : undefined;
    if (overload !== undefined) this.refuse(request, 503, overload, RETRY_AFTER);
    else if (method === 'OPTIONS') this.answer(request, 200, CAPABILITIES);
    else if (['BYE', 'PRACK', 'UPDATE', 'INFO', 'NOTIFY'].includes(method)) this.refuse(request, 481, 'no such call');
    else this.refuse(request, 405, `${method} is not served outside a call`, ALLOW);
  }

  private refuse(request: SipRequest, status: number, cause: string, ...headers: Header[]): void {
    this.answer(request, status, [...failureHeaders(cause), ...headers]);
  }

  private answer(request: SipRequest, status: number, headers: readonly Header[]): void {
    this.ports.send(responseTo(request, status, { toTag: this.ports.randomId().slice(0, 8), headers }));
  }
}
