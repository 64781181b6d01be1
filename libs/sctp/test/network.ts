import { TimerQueue } from '@sidetone/timers';
import { Association, SEED_SIZE } from '../src/index.js';
import { joinPadded, PacketWriter, words } from '../src/wire/packet-writer.js';
import { parsePacket } from '../src/wire/packet.js';

export const BINARY = 53;

/** A repeatable stream of numbers from 0 to 1. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => ((state = (Math.imul(state, 1664525) + 1013904223) | 0) >>> 0) / 2 ** 32;
}

/** A message that names itself in its first four bytes. */
export const numbered = (n, size = 4) => Buffer.alloc(Math.max(size, 4), words(n));

export class Peer {
  messages = [];
  events = [];
  sent = [];
  /** True loses an outgoing packet. */
  drop = (_packet) => false;
  onMessage = (_message) => {};
  onDrained = (_stream) => {};

  constructor(clock, tag, initialTsn, parameters, carry) {
    this.tag = tag;
    this.initialTsn = initialTsn;
    const seed = joinPadded([words(tag, initialTsn), new Uint8Array(SEED_SIZE - 8).fill(tag)]);
    this.sctp = new Association(
      { localPort: 5000, remotePort: 5000, scheduler: clock, seed, parameters },
      {
        transmit: (scratch) => {
          const bytes = scratch.slice();
          const { chunks } = parsePacket(bytes);
          const packet = { at: clock.now(), bytes, chunks, types: chunks.map((chunk) => chunk.chunkType) };
          this.sent.push(packet);
          if (!this.drop(packet)) carry(bytes);
        },
        established: () => this.events.push('established'),
        message: (stream, ppid, data) => {
          const message = { stream, ppid, data: Buffer.from(data), at: clock.now() };
          this.messages.push(message);
          this.onMessage(message);
        },
        drained: (stream) => this.onDrained(stream),
        streamReset: (stream) => this.events.push(`reset ${stream} after ${this.messages.length}`),
        closed: (cause) => this.events.push(cause),
      },
    );
  }

  get numbers() {
    return this.messages.map(({ data }) => data.readUInt32BE(0));
  }

  send(stream, n, size = 4, reliability = {}) {
    return this.sctp.send(stream, BINARY, numbered(n, size), reliability);
  }

  chunksSent(type) {
    return this.sent.flatMap(({ at, chunks }) =>
      chunks.filter((chunk) => chunk.chunkType === type).map((chunk) => Object.assign(chunk, { at })),
    );
  }

  /** Loses the packets with a chunk of this type that come at these places, counting from 0. */
  loses(type, ...places) {
    let seen = 0;
    this.drop = ({ types }) => types.includes(type) && places.includes(seen++);
  }

  /** Feeds this peer one packet of [type, flags, value] chunks with a good checksum. */
  inject(chunks, tag = this.tag) {
    let accepted;
    const writer = new PacketWriter(5000, 5000, 9000, (packet) => (accepted = this.sctp.receive(packet)));
    for (const [type, flags, value] of chunks) writer.begin(type, flags, value.length).rest(value);
    writer.flush(tag);
    return accepted;
  }
}

/** Two peers on a simulated path. `jitter` reorders; `loss` and `duplication` are chances. */
export function network({ seed = 1, delay = 10, initialTsn = 1000, a: ofA = {}, b: ofB = {}, ...initial } = {}) {
  const clock = new TimerQueue();
  const random = seeded(seed);
  const faults = { loss: 0, duplication: 0, jitter: 0, ...initial };
  const towards = (peer) => (bytes) => {
    for (let copies = random() < faults.duplication ? 2 : 1; copies > 0; copies--) {
      if (random() >= faults.loss) clock.after(delay + random() * faults.jitter, () => peer().sctp.receive(bytes));
    }
  };
  const a = new Peer(
    clock,
    0xa1,
    initialTsn,
    ofA,
    towards(() => b),
  );
  const b = new Peer(
    clock,
    0xb2,
    initialTsn + 7,
    ofB,
    towards(() => a),
  );
  return { clock, a, b, faults };
}

/** The faults begin once the association is up. */
export function established({ loss = 0, duplication = 0, jitter = 0, ...options } = {}) {
  const net = network(options);
  net.a.sctp.connect();
  net.clock.advanceBy(1000);
  for (const peer of [net.a, net.b]) peer.sent.length = peer.events.length = 0;
  Object.assign(net.faults, { loss, duplication, jitter });
  return net;
}
