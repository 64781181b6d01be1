import { randomBytes } from 'node:crypto';
import { MediaSocket } from '@sidetone/media-transport';
import { formatAddress } from '@sidetone/platform';
import { SipEndpoint } from '@sidetone/sip-transport';
import type { Scheduler } from '@sidetone/timers';
import { Handset, type BootstrapLine, type CallMedia, type IncomingCall } from '@sidetone/ue';
import type { Access } from './access.js';
import { BootstrapPort } from './bootstrap-port.js';
import type { Party } from './party.js';

export interface PhoneOptions {
  readonly party: Party;
  readonly password: string;
  readonly dataChannel: boolean;
  readonly access: Access;
  readonly scheduler: Scheduler;
  readonly onError: (error: unknown) => void;
  /** Takes each thing that must be closed, as soon as it is open. */
  readonly onOpened: (close: () => unknown) => void;
  readonly onIncomingCall?: (call: IncomingCall, phone: Phone) => void;
}

/** A handset with its sockets. */
export interface Phone {
  readonly party: Party;
  readonly handset: Handset;
  readonly media: CallMedia & { readonly bootstrap: Readonly<Record<BootstrapLine, BootstrapPort>> | undefined };
}

async function bindMedia({ access, dataChannel, scheduler, onOpened }: PhoneOptions): Promise<Phone['media']> {
  const { mediaAddress } = access;
  const kept = <Socket extends { close(): void }>(socket: Socket): Socket => {
    onOpened(() => socket.close());
    return socket;
  };
  // A real phone at the other end sends RTP, which must go to a port that is ours.
  const sink = kept(await MediaSocket.bind(mediaAddress));
  sink.worthHolding = (): boolean => false;
  const bind = async (): Promise<BootstrapPort> => kept(await BootstrapPort.bind(mediaAddress, scheduler));
  const bootstrap = dataChannel ? { local: await bind(), remote: await bind() } : undefined;
  return { audio: { ip: sink.address, port: sink.port }, bootstrap };
}

export async function switchOn(options: PhoneOptions): Promise<Phone> {
  const { party, password, dataChannel, access, scheduler, onError, onIncomingCall } = options;
  const media = await bindMedia(options);
  const sip: SipEndpoint = new SipEndpoint({
    scheduler,
    onError,
    trusted: (address): boolean => address === access.proxy.host || address === sip.listeners[0]?.address,
    user: {
      onRequest: (request): void => handset.onRequest(request),
      onResponse: (response): void => handset.onResponse(response),
      onRequestFailed: (request, failure): void => handset.onRequestFailed(request, failure),
      onUnacknowledged: (response): void => handset.onUnacknowledged(response),
    },
  });
  await sip.listen([access.sipAddress], 0);
  options.onOpened(() => sip.close());
  const handset: Handset = new Handset({
    scheduler,
    send: (message, nextHop): void => sip.send(message, nextHop),
    random: (): string => randomBytes(16).toString('hex'),
    identity: party.identity,
    password,
    proxy: `sip:${formatAddress(access.proxy)}`,
    address: sip.sentBy,
    dataChannel,
    onIncomingCall: onIncomingCall && ((call): void => onIncomingCall(call, phone)),
  });
  const phone: Phone = { party, handset, media };
  return phone;
}
