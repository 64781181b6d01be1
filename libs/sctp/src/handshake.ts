import { type Path, Retransmitter } from './path.js';
import { openCookie, sealCookie } from './state-cookie.js';
import { ChunkType, ErrorCause } from './wire/codes.js';
import { type InitFields, readInit, writeInit } from './wire/init.js';
import { joinPadded, parameter, words } from './wire/packet-writer.js';
import { type Tlv, viewOf } from './wire/packet.js';

/** Random bytes for the verification tag, the initial TSN and the cookie key, in that order. */
export const SEED_SIZE: number = 24;

/**
 * RFC 9260 5. Every INIT ACK repeats the tag and TSN of our own INIT (5.2.1), so crossing handshakes meet in one
 * association whichever ends first.
 */
export class Handshake {
  readonly tag: number;
  readonly initialTsn: number;
  readonly window: number;
  private readonly key: Uint8Array;
  private readonly t1: Retransmitter;
  private state: 'listening' | 'cookie-wait' | 'cookie-echoed' | 'done' = 'listening';
  private peer: InitFields | undefined;

  constructor(
    private readonly path: Path,
    seed: Uint8Array,
    private readonly established: (peer: InitFields) => void,
  ) {
    if (seed.length < SEED_SIZE) throw new RangeError(`an SCTP association needs ${SEED_SIZE} random bytes`);
    this.tag = viewOf(seed).getUint32(0) || 1;
    this.initialTsn = viewOf(seed).getUint32(4);
    this.key = Uint8Array.from(seed.subarray(8));
    this.window = path.parameters.receiveBuffer;
    this.t1 = new Retransmitter(path, path.parameters.maxInitRetransmits);
  }

  get awaitsInitAck(): boolean {
    return this.state === 'cookie-wait';
  }

  connect(): void {
    if (this.state === 'listening') this.sendInit();
  }

  /** Once the association is up, an INIT is a late copy or a restart; a restart needs a new offer (RFC 8841 9.3). */
  onInit(chunk: Tlv): void {
    const init = this.state === 'done' ? undefined : readInit(chunk);
    if (!init) return;
    const cookie = sealCookie(this.key, init.fields, this.path.now());
    this.path.writer.alone(init.fields.tag, ChunkType.INIT_ACK, writeInit(this, cookie, init.unrecognized));
  }

  onInitAck(chunk: Tlv): void {
    const init = this.state === 'cookie-wait' ? readInit(chunk) : undefined;
    if (!init?.cookie) return;
    const { cookie, unrecognized } = init;
    const { writer } = this.path;
    this.state = 'cookie-echoed';
    this.peer = init.fields;
    writer.verificationTag = init.fields.tag;
    this.t1.start(() => writer.chunk(ChunkType.COOKIE_ECHO, cookie));
    if (unrecognized.length === 0) return;
    writer.chunk(ChunkType.ERROR, parameter(ErrorCause.UNRECOGNIZED_PARAMETERS, joinPadded(unrecognized)));
  }

  /** False if the cookie is refused, and with it the rest of its packet. */
  onCookieEcho(chunk: Tlv): boolean {
    const cookie = openCookie(this.key, chunk.copy(), this.path.now());
    if (!cookie) return false;
    const { peer, age } = cookie;
    const { writer, parameters } = this.path;
    // 5.2.4: with both tags matching, a cookie is good at any age.
    if (peer.tag !== this.peer?.tag) {
      if (this.state === 'done') return false;
      if (age > parameters.cookieLife) {
        const microseconds = Math.min(1000 * (age - parameters.cookieLife), 0xffffffff);
        writer.alone(peer.tag, ChunkType.ERROR, parameter(ErrorCause.STALE_COOKIE, words(microseconds)));
        return false;
      }
    }
    writer.alone(peer.tag, ChunkType.COOKIE_ACK);
    if (this.state !== 'done') this.finish(peer);
    return true;
  }

  onCookieAck(): void {
    if (this.state === 'cookie-echoed' && this.peer) this.finish(this.peer);
  }

  /** 5.2.6. */
  onError(chunk: Tlv): void {
    const stale = chunk.children().some((cause) => cause.parameterType === ErrorCause.STALE_COOKIE);
    if (!stale || this.state !== 'cookie-echoed') return;
    if (this.path.timedOut(this.path.parameters.maxInitRetransmits)) this.sendInit();
  }

  private sendInit(): void {
    this.state = 'cookie-wait';
    this.t1.start(() => this.path.writer.alone(0, ChunkType.INIT, writeInit(this)));
  }

  private finish(peer: InitFields): void {
    this.state = 'done';
    this.peer = peer;
    this.t1.stop();
    this.path.writer.verificationTag = peer.tag;
    this.path.errors = 0;
    this.path.rto = this.path.parameters.rtoInitial;
    this.established(peer);
  }
}
