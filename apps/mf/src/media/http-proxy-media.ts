import { type DcEndpoint, type Endpoint, SecuritySetup } from '@sidetone/contracts';
import { DataChannelEndpoint, type DisconnectCause, type DtlsIdentity } from '@sidetone/media-transport';
import type { MediaSocket, RemoteEndpoint, StreamSettings } from '@sidetone/media-transport';
import type { Logger } from '@sidetone/platform';
import type { Scheduler } from '@sidetone/timers';
import type { Mdc1Client } from '../http-proxy/mdc1-client.js';
import type { ReplacementUrl } from '../http-proxy/replacement-url.js';
import { StreamProxy } from '../http-proxy/stream-proxy.js';
import type { Recorder } from '../journal.js';
import type { MediaPlan } from './media-plan.js';
import { type Agreement, negotiate } from './negotiation.js';

/** For one agreement. Media may be gated while the call rings, so the first handshake can time out. */
export const MAX_CONNECTION_ATTEMPTS: number = 8;

export interface HttpProxyMeans {
  readonly identity: DtlsIdentity;
  readonly scheduler: Scheduler;
  readonly logger: Logger;
  readonly mdc1: Mdc1Client;
}

/** An HTTP_PROXY media: the MF's end of a data channel, whose streams carry requests for the DCSF. */
export class HttpProxyMedia {
  requests: number = 0;
  readonly endpoint: DataChannelEndpoint;
  private streams: Map<number, StreamSettings> = new Map();
  /** An update without URLs keeps these, even for a stream that it closes and a later one opens. */
  urls: ReadonlyMap<number, ReplacementUrl> = new Map();
  /** Made by a stream's first message. */
  private readonly proxies: Map<number, StreamProxy> = new Map();
  private agreement: Agreement | undefined;
  private remote: RemoteEndpoint | undefined;
  private signalled: Endpoint | undefined;
  private offered: boolean = false;
  private established: boolean = false;
  private attempts: number = 0;

  constructor(
    socket: MediaSocket,
    private readonly means: HttpProxyMeans,
    private readonly record: Recorder,
  ) {
    this.endpoint = new DataChannelEndpoint(socket, { identity: means.identity, scheduler: means.scheduler })
      .on('connected', () => this.connected())
      .on('disconnected', (cause, detail) => this.disconnected(cause, detail))
      .on('message', (id, data) => this.proxyOf(id).receive(data))
      .on('drain', (id) => this.proxies.get(id)?.drained())
      .on('streamClosed', (id) => this.reopen(id));
  }

  get local(): DcEndpoint {
    const { sctpPort, fingerprint, tlsId } = this.endpoint;
    return {
      sctpPort,
      fingerprints: [fingerprint],
      tlsId,
      securitySetup: this.agreement?.setup ?? SecuritySetup.ACTPASS,
    };
  }

  apply({ remote, remoteDc, streams, urls, info }: MediaPlan): void {
    if (urls.size > 0) this.urls = urls;
    this.applyStreams(streams);
    this.signalled = info.remoteMbEndpoint;
    if (!remote || !remoteDc) {
      this.disconnect('remote-withdrawn');
      this.offered = true;
      return;
    }
    const { agreement, newAssociation, newTlsId } = negotiate(this.agreement, remote, remoteDc, this.offered);
    if (newAssociation) this.disconnect('replaced');
    if (newTlsId) this.endpoint.renewTlsId();
    const { fingerprints, sctpPort } = remoteDc;
    this.agreement = agreement;
    this.remote = { ...remote, fingerprints, sctpPort, maxMessageSize: info.dcMedia?.maxMessageSize };
    if (newAssociation) this.connect();
    else this.endpoint.update(this.remote);
  }

  disconnect(cause: 'replaced' | 'remote-withdrawn' | 'freed'): void {
    this.endpoint.disconnect();
    this.agreement = this.remote = undefined;
    this.attempts = 0;
    if (this.established) this.closed(cause, '');
  }

  private applyStreams(streams: readonly StreamSettings[]): void {
    const before = this.streams;
    this.streams = new Map(streams.map((stream) => [stream.id, stream]));
    for (const id of before.keys()) {
      if (this.streams.has(id)) continue;
      this.dropProxy(id);
      this.endpoint.closeStream(id);
    }
    for (const stream of streams) this.endpoint.openStream(stream);
  }

  private connect(): void {
    this.attempts++;
    if (this.remote)
      this.endpoint.connect(this.remote, this.agreement?.setup === SecuritySetup.ACTIVE ? 'active' : 'passive');
  }

  private connected(): void {
    this.established = true;
    this.record({
      $case: 'associationEstablished',
      value: { setup: this.local.securitySetup, remote: this.signalled },
    });
  }

  private disconnected(cause: DisconnectCause, fullDetail: string): void {
    if (cause === 'internal-error') this.means.logger.error({ stack: fullDetail }, 'an association failed');
    const detail = cause === 'internal-error' ? '' : fullDetail;
    // After an established association, another needs a new offer (RFC 8842 3.1, RFC 8841 9.3).
    if (this.established) return this.closed(cause, detail);
    this.record({ $case: 'associationFailed', value: { cause, detail } });
    const worthAnother = this.agreement?.setup === SecuritySetup.PASSIVE || cause === 'handshake-timeout';
    if (worthAnother && this.attempts < MAX_CONNECTION_ATTEMPTS) this.connect();
  }

  private closed(cause: string, detail: string): void {
    this.established = false;
    for (const id of this.proxies.keys()) this.dropProxy(id);
    this.record({ $case: 'associationClosed', value: { cause, detail } });
  }

  private proxyOf(id: number): StreamProxy {
    let proxy = this.proxies.get(id);
    if (proxy) return proxy;
    proxy = new StreamProxy(this.endpoint, id, this.means.mdc1, {
      url: (): ReplacementUrl | undefined => this.urls.get(id),
      report: (value): void => {
        this.requests++;
        this.record({ $case: 'requestProxied', value });
      },
      broken: (): void => {
        this.endpoint.closeStream(id);
        this.reopen(id);
      },
    });
    this.proxies.set(id, proxy);
    return proxy;
  }

  /** A stream stays usable for as long as the context lists it, however often it is reset. */
  private reopen(id: number): void {
    this.dropProxy(id);
    const stream = this.streams.get(id);
    if (stream) this.endpoint.openStream(stream);
  }

  private dropProxy(id: number): void {
    this.proxies.get(id)?.close();
    this.proxies.delete(id);
  }
}
