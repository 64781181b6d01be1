import { createRequest, formatHostPort, header, responseTo } from '../../src/index.js';
import { SimulatedNetwork } from '../../src/transaction/testing/index.js';

export const ALICE = '192.0.2.1';
export const BOB = '192.0.2.2';
export const CAROL = '192.0.2.3';
export const LARGE = 'x'.repeat(1400);

let serial = 0;

/** From alice to bob, unless told otherwise. */
export function request(method, options = {}) {
  const { uri = `sip:bob@${BOB}`, via = `SIP/2.0/UDP ${ALICE}:5060`, branch = `z9hG4bK${++serial}` } = options;
  const { toTag = '', callId = 'call', sequence = 1, headers = [], body = '' } = options;
  const fields = [
    header('Via', `${via};branch=${branch}`),
    header('From', '<sip:alice@a.test>;tag=a'),
    header('To', `<sip:bob@b.test>${toTag && `;tag=${toTag}`}`),
    header('Call-ID', callId),
    header('CSeq', `${sequence} ${method}`),
  ];
  return createRequest(method, uri, [...fields, ...headers], body);
}

export const reliably = (rseq) => [header('Require', '100rel'), header('RSeq', String(rseq))];

export const prack = (toTag, rseq, sequence = 2) =>
  request('PRACK', { toTag, sequence, headers: [header('RAck', `${rseq} 1 INVITE`)] });

/** `INVITE`, or `200 INVITE`. */
export const nameOf = (message) =>
  message.kind === 'request' ? message.method : `${message.status} ${message.cseq.method}`;

export function world(conditions = {}) {
  const network = new SimulatedNetwork(undefined, conditions);
  const { clock } = network;
  const wire = (name) => network.crossings.filter(({ message }) => message && nameOf(message) === name);

  /** A layer whose user does nothing but remember. */
  function party(address, options = {}) {
    const heard = [];
    const messages = [];
    const note = (message) => {
      heard.push(nameOf(message));
      messages.push(message);
      self.react(message);
    };
    const layer = network.attach(
      { address, ...options },
      {
        onRequest: note,
        onResponse: note,
        onRequestFailed: ({ method }, failure) => heard.push(`${method} failed: ${failure}`),
        onUnacknowledged: (response) => heard.push(`${nameOf(response)} unacknowledged`),
      },
    );
    const self = {
      layer,
      heard,
      react: (_message) => undefined,
      last: (name) => messages.findLast((message) => nameOf(message) === name),
      send(message, nextHop = undefined) {
        layer.send(message, nextHop);
        clock.advanceBy(10);
        return message;
      },
      answer: (method, status, more = {}) => self.send(responseTo(self.last(method), status, { toTag: 'b', ...more })),
    };
    return self;
  }

  /** A host that sends exactly what it is given, once. */
  function bare(address, options = {}) {
    const sockets = network.attachBare({ address, ...options });
    return (message, to = BOB, transport = 'UDP') => {
      sockets.transmit(message.text ?? message, { transport, address: to, port: 5060 });
      clock.advanceBy(10);
    };
  }

  return {
    network,
    clock,
    party,
    bare,
    wire,
    /** When each copy was sent, counted from the first. */
    times: (name) => wire(name).map(({ at }, _, [first]) => at - first.at),
    hops: (name) => wire(name).map(({ to }) => `${to.transport} ${formatHostPort(to.address, to.port)}`),
  };
}
