import { DataChannelEndpoint } from '@sidetone/media-transport';
import { messageOf } from '@sidetone/platform';
import type { DataChannelMedia } from '@sidetone/sdp';
import type { Scheduler } from '@sidetone/timers';
import type { BootstrapChannel, DataChannelPort } from '@sidetone/ue';

/** From the answer until DTLS and SCTP stand, in milliseconds. */
const CONNECT_TIME: number = 10_000;

interface Reader {
  readonly stream: number;
  readonly onData: (bytes: Uint8Array) => void;
  readonly onClose: (cause: string) => void;
}

/** One bootstrap line of a handset, on a UDP port. */
export class BootstrapPort implements DataChannelPort {
  /** How many have been begun. */
  associations: number = 0;
  private fault: string | undefined;
  private onChange: (() => void) | undefined;
  /** The last to listen. */
  private reader: Reader | undefined;

  private constructor(
    private readonly endpoint: DataChannelEndpoint,
    private readonly scheduler: Scheduler,
  ) {
    endpoint.on('connected', () => this.onChange?.());
    endpoint.on('disconnected', (cause, detail) => this.fail(`${cause}: ${detail}`));
    endpoint.on('message', (id, bytes) => this.readerOf(id)?.onData(bytes));
    endpoint.on('streamClosed', (id) => this.readerOf(id)?.onClose('the network closed the stream'));
  }

  static async bind(address: string, scheduler: Scheduler): Promise<BootstrapPort> {
    return new BootstrapPort(await DataChannelEndpoint.bind({ address, scheduler }), scheduler);
  }

  describe(): ReturnType<DataChannelPort['describe']> {
    const { address, port, sctpPort, fingerprint, tlsId, maxMessageSize } = this.endpoint;
    return { ip: address, port, sctpPort, fingerprints: [fingerprint], tlsId, maxMessageSize };
  }

  renewTlsId(): void {
    this.endpoint.renewTlsId();
  }

  connect(remote: DataChannelMedia, role: 'active' | 'passive'): void {
    this.associations++;
    this.reader?.onClose('a new association took its place');
    this.fault = undefined;
    try {
      for (const { streamId } of remote.streams) this.endpoint.openStream({ id: streamId });
      this.endpoint.connect({ ...remote, address: remote.ip }, role);
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  follow(remote: DataChannelMedia): void {
    try {
      this.endpoint.update({ ...remote, address: remote.ip });
    } catch (error) {
      this.fail(messageOf(error));
    }
  }

  disconnect(): void {
    this.endpoint.disconnect();
    this.fail('the channel was removed from the call');
  }

  close(): void {
    this.endpoint.close();
    this.fail('the handset was switched off');
  }

  /** Resolves once the association stands. */
  async open(stream: number): Promise<BootstrapChannel> {
    const { endpoint } = this;
    if (this.fault === undefined && !endpoint.connected) {
      const deadline = this.scheduler.after(CONNECT_TIME, () => this.fail('DTLS and SCTP did not come up'));
      await new Promise<void>((resolve) => (this.onChange = resolve));
      deadline.cancel();
    }
    if (this.fault !== undefined) throw new Error(this.fault);
    return {
      send: (bytes): void => void endpoint.write(stream, bytes),
      listen: (onData, onClose): void => void (this.reader = { stream, onData, onClose }),
    };
  }

  private readerOf(stream: number): Reader | undefined {
    return this.reader?.stream === stream ? this.reader : undefined;
  }

  private fail(cause: string): void {
    this.fault ??= cause;
    this.onChange?.();
    this.reader?.onClose(cause);
  }
}
