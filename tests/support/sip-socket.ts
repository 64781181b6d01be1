// SIP as plain text on a bare socket, so that a test can send what our own stack never would.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from './ports.js';
import { waitFor } from './wait-for.js';

export const fieldsOf = (message: string, name: string): string[] =>
  message.split('\r\n\r\n')[0]!.match(new RegExp(`^${name}:.*`, 'gim')) ?? [];

export const valueOf = (message: string, name: string): string =>
  fieldsOf(message, name)[0]
    ?.slice(name.length + 1)
    .trim() ?? '';

export const bodyOf = (message: string): string => message.slice(message.indexOf('\r\n\r\n') + 4);

export const statusOf = (message: string): number => Number(/^SIP\/2\.0 (\d+)/.exec(message)?.[1] ?? 0);

/** A body is SDP, unless the head says otherwise. */
export function compose(head: readonly string[], body = ''): string {
  const type = !body || head.some((line) => line.startsWith('Content-Type:')) ? [] : ['Content-Type: application/sdp'];
  return [...head, ...type, `Content-Length: ${body.length}`, '', body].join('\r\n');
}

export function replyTo(request: string, status: string, headers: readonly string[] = [], body = ''): string {
  const copied = ['Via', 'From', 'Call-ID', 'CSeq'].flatMap((name) => fieldsOf(request, name));
  const to = valueOf(request, 'To');
  return compose(
    [`SIP/2.0 ${status}`, ...copied, `To: ${to}${/;tag=/.test(to) ? '' : ';tag=callee'}`, ...headers],
    body,
  );
}

/** A UDP socket that talks to one server on 127.0.0.1. */
export class SipSocket {
  readonly received: string[] = [];
  onMessage: (message: string) => void = () => undefined;

  private constructor(
    private readonly socket: Socket,
    readonly serverPort: number,
  ) {
    socket.on('message', (datagram) => {
      this.received.push(datagram.toString('latin1'));
      this.onMessage(datagram.toString('latin1'));
    });
  }

  /** Its port is closed on TCP, so a server that tries that first for a large request falls back at once. */
  static async open(serverPort: number, host = '127.0.0.1'): Promise<SipSocket> {
    const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 }).bind(await freePort(host), host);
    await once(socket, 'listening');
    return new SipSocket(socket, serverPort);
  }

  get address(): string {
    const { address, port } = this.socket.address();
    return `${address}:${port}`;
  }

  get server(): string {
    return `127.0.0.1:${this.serverPort}`;
  }

  via(transport = 'UDP'): string {
    return `Via: SIP/2.0/${transport} ${this.address};rport;branch=z9hG4bK${crypto.randomUUID()}`;
  }

  /** The head of a request to the server itself. */
  head(method: string, callId: string = crypto.randomUUID(), transport = 'UDP'): string[] {
    return [
      `${method} sip:${this.server} SIP/2.0`,
      this.via(transport),
      'Max-Forwards: 70',
      `From: <sip:scscf@${this.address}>;tag=1`,
      `To: <sip:${this.server}>`,
      `Call-ID: ${callId}`,
      `CSeq: 1 ${method}`,
    ];
  }

  send(message: string): void {
    this.socket.send(Buffer.from(message, 'latin1'), this.serverPort, '127.0.0.1');
  }

  /** The first message, past or to come, that has all these texts. */
  first(...texts: (string | RegExp)[]): Promise<string> {
    const has = (message: string) => (text: string | RegExp) =>
      typeof text === 'string' ? message.includes(text) : text.test(message);
    const find = () => this.received.find((message) => texts.every(has(message)));
    return waitFor(`a message with ${texts.join(' and ')}`, find, 15_000);
  }

  /** Sends a request, and gives its final response. */
  ask(request: string): Promise<string> {
    this.send(request);
    return this.first(/^SIP\/2\.0 [2-6]/, /branch=[^;\r]+/.exec(request)![0], `CSeq: ${valueOf(request, 'CSeq')}`);
  }

  /** Resolves once the server has dealt with all that was sent before. */
  ping(): Promise<string> {
    return this.ask(compose(this.head('OPTIONS')));
  }

  async close(): Promise<void> {
    await once(this.socket.close(), 'close');
  }
}

/** Writes to a new TCP connection and ends it. Gives all that came back before the server closed its side. */
export function exchangeOverTcp(port: number, text: string, localAddress = '127.0.0.1'): Promise<string> {
  return new Promise((resolve, reject) => {
    let answer = '';
    const socket = connect({ host: '127.0.0.1', port, localAddress }).setEncoding('latin1');
    socket.on('data', (data: string) => (answer += data)).on('close', () => resolve(answer));
    // A server may reset a connection that it gives up on.
    socket.on('error', (error: NodeJS.ErrnoException) => error.code === 'ECONNREFUSED' && reject(error));
    socket.end(text, 'latin1');
  });
}
