import { Client, credentials, type ClientDuplexStream } from '@grpc/grpc-js';
import { formatAddress, messageOf, type Address, type Logger, type RpcTlsSettings } from '@sidetone/platform';
import type { Scheduler, Timer } from '@sidetone/timers';
import { CHANNEL_OPTIONS, encodeItem, MAX_IN_FLIGHT, methodOf, NOTICE_ID } from './exchange.js';
import type { ExchangeDefinition } from './exchange.js';
import { loadMutualTls } from './mutual-tls.js';
import { Outbox } from './outbox.js';

const RECONNECT_DELAY: number = 100;

/** After either failure the peer may still have acted on the request. */
export type RpcFailure = 'timeout' | 'unavailable';

export type RpcResult<Response> =
  | { readonly ok: true; readonly response: Response }
  | { readonly ok: false; readonly failure: RpcFailure; readonly detail: string };

export interface RpcClientOptions<Response = unknown> {
  readonly address: Address;
  readonly scheduler: Scheduler;
  readonly logger: Logger;
  /** `settings.rpc.tls`. The constructor throws a `UserError` if its files cannot be used. */
  readonly tls?: RpcTlsSettings;
  readonly maxInFlight?: number;
  readonly onConnectionChange?: (connected: boolean) => void;
  readonly onNotice?: (response: Response) => void;
}

interface InFlight<Response> {
  readonly resolve: (result: RpcResult<Response>) => void;
  readonly deadline: Timer;
  readonly ticket: number;
}

const unavailable = (detail: string): RpcResult<never> => ({ ok: false, failure: 'unavailable', detail });

/** Keeps one stream open to one peer, from construction until `close`. Requests leave in the order made. */
export class RpcClient<Request, Response> {
  private readonly peer: string;
  private readonly channel: Client;
  private readonly inFlight: Map<number, InFlight<Response>> = new Map();
  private stream: ClientDuplexStream<Buffer, Buffer> | undefined;
  /** Present while connected. */
  private outbox: Outbox | undefined;
  private reconnection: Timer | undefined;
  private lastId: number = 0;
  /** Whether the log says why there is no connection. */
  private explained: boolean = false;

  constructor(
    private readonly definition: ExchangeDefinition<Request, Response>,
    private readonly options: RpcClientOptions<NoInfer<Response>>,
  ) {
    this.peer = formatAddress(options.address);
    const tls = loadMutualTls(options.tls);
    this.channel = new Client(`dns:${this.peer}`, tls?.client ?? credentials.createInsecure(), {
      ...CHANNEL_OPTIONS,
      ...(tls && { 'grpc.ssl_target_name_override': tls.serverName }),
      'grpc.initial_reconnect_backoff_ms': RECONNECT_DELAY,
      'grpc.max_reconnect_backoff_ms': RECONNECT_DELAY,
      'grpc.dns_min_time_between_resolutions_ms': 1000,
      'grpc.service_config_disable_resolution': 1,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
    });
    this.open();
  }

  get connected(): boolean {
    return this.outbox !== undefined;
  }

  /** Never rejects. It fails at once while the peer is down, and otherwise within `timeout` milliseconds. */
  request(request: Request, timeout: number): Promise<RpcResult<Response>> {
    const { outbox, inFlight } = this;
    const { scheduler, logger, maxInFlight = MAX_IN_FLIGHT } = this.options;
    if (!outbox) return Promise.resolve(unavailable(`not connected to ${this.peer}`));
    if (inFlight.size >= maxInFlight) return Promise.resolve(unavailable(`${maxInFlight} requests are unanswered`));
    const id = (this.lastId = (this.lastId % 0xffff_ffff) + 1);
    let ticket: number;
    try {
      ticket = outbox.add(encodeItem(this.definition.methods.exchange.requestType, { items: [{ id, request }] }));
    } catch (err) {
      logger.error({ err, peer: this.peer }, 'a request cannot be encoded');
      return Promise.resolve(unavailable(`the request cannot be encoded: ${messageOf(err)}`));
    }
    return new Promise((resolve) => {
      const deadline = scheduler.after(timeout, () =>
        this.settle(id, { ok: false, failure: 'timeout', detail: `no answer from ${this.peer} in ${timeout} ms` }),
      );
      inFlight.set(id, { resolve, deadline, ticket });
    });
  }

  /** Requests still in flight fail as unavailable. */
  close(): void {
    this.reconnection?.cancel();
    this.drop('the client was closed');
    this.channel.close();
  }

  private open(): void {
    const { path, requestSerialize, responseDeserialize } = methodOf(this.definition);
    const stream = this.channel.makeBidiStreamRequest(path, requestSerialize, responseDeserialize);
    this.stream = stream;
    // Our server sends its headers as soon as it takes the stream.
    stream.on('metadata', () => {
      if (this.stream !== stream) return;
      this.outbox = new Outbox(stream);
      this.explained = false;
      this.options.logger.info({ peer: this.peer, api: this.definition.fullName }, 'connected');
      this.options.onConnectionChange?.(true);
    });
    stream.on('data', (frame: Buffer) => {
      try {
        for (const { id, response } of this.definition.methods.exchange.responseType.decode(frame).items) {
          if (id === NOTICE_ID && response !== undefined && this.stream === stream) this.options.onNotice?.(response);
          this.settle(id, response === undefined ? unavailable('the response is empty') : { ok: true, response });
        }
      } catch (error) {
        this.lose(stream, `a response cannot be decoded: ${messageOf(error)}`);
      }
    });
    stream.on('error', (error) => this.lose(stream, error.message));
    stream.on('end', () => this.lose(stream, 'the peer ended the stream'));
  }

  private settle(id: number, result: RpcResult<Response>): void {
    const request = this.inFlight.get(id);
    if (!request) return;
    this.inFlight.delete(id);
    this.outbox?.withdraw(request.ticket);
    request.deadline.cancel();
    request.resolve(result);
  }

  private lose(stream: ClientDuplexStream<Buffer, Buffer>, reason: string): void {
    if (this.stream !== stream) return;
    const { connected } = this;
    this.drop(`lost ${this.peer}: ${reason}`);
    this.reconnection = this.options.scheduler.after(RECONNECT_DELAY, () => this.open());
    const about = { peer: this.peer, api: this.definition.fullName, reason };
    if (!this.explained) this.options.logger.warn(about, connected ? 'disconnected' : 'cannot connect');
    this.explained = !connected;
    if (connected) this.options.onConnectionChange?.(false);
  }

  private drop(detail: string): void {
    for (const id of this.inFlight.keys()) this.settle(id, unavailable(detail));
    const { stream } = this;
    this.stream = this.outbox = undefined;
    stream?.cancel();
  }
}
