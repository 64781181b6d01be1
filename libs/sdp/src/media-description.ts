import type { MediaDescription, SessionDescription } from './session-description.js';

/** A session or a media description. */
export interface Section {
  readonly lines: readonly string[];
}

export interface TransportAddress {
  /** As in the c= line. */
  readonly ip: string;
  readonly port: number;
}

/** `audio`, `video`, `application` and so on. */
export const mediaTypeOf = (media: MediaDescription): string => media.lines[0]?.slice(2).split(' ', 1)[0] ?? '';

export function attributeName(line: string): string | undefined {
  if (!line.startsWith('a=')) return undefined;
  const colon = line.indexOf(':');
  return colon < 0 ? line.slice(2).trimEnd() : line.slice(2, colon);
}

/** Trimmed values, in order. A flag gives ''. */
export function attributes({ lines }: Section, name: string): string[] {
  return lines.filter((line) => attributeName(line) === name).map((line) => line.slice(name.length + 3).trim());
}

/** The media's own values, or else those of its session. */
export function inheritedAttributes(sdp: Section, media: MediaDescription, name: string): string[] {
  const own = attributes(media, name);
  return own.length > 0 ? own : attributes(sdp, name);
}

export function withoutAttributes({ lines }: MediaDescription, names: readonly string[]): MediaDescription {
  return { lines: lines.filter((line) => !names.includes(attributeName(line) ?? '')) };
}

export function connectionAddressOf(sdp: Section, media: MediaDescription): string | undefined {
  const line = [...media.lines, ...sdp.lines].find((each) => each.startsWith('c='));
  return line?.split(/ +/)[2];
}

export const connectionLine = (ip: string): string => `c=IN ${ip.includes(':') ? 'IP6' : 'IP4'} ${ip}`;

const withPort = (mediaLine: string, port: number): string => mediaLine.replace(/ +\d+(?:\/\d+)?/, ` ${String(port)}`);

const ICE_ATTRIBUTES = ['candidate', 'remote-candidates', 'end-of-candidates', 'ice-ufrag', 'ice-pwd', 'ice-options'];

/** Moves media to another address. Its ICE lines go, since they lead to the old one. */
export function withTransportAddress(media: MediaDescription, { ip, port }: TransportAddress): MediaDescription {
  const [mediaLine = '', ...rest] = withoutAttributes(media, ICE_ATTRIBUTES).lines;
  const titles = rest.filter((line) => line.startsWith('i='));
  const others = rest.filter((line) => !line.startsWith('i=') && !line.startsWith('c='));
  return { lines: [withPort(mediaLine, port), ...titles, connectionLine(ip), ...others] };
}

/** Media refused or removed: port 0 (RFC 3264 6, 8.2). RFC 5888 wants `a=mid` kept. */
export function rejected(media: MediaDescription, sdp: Pick<SessionDescription, 'lines'>): MediaDescription {
  const [mediaLine = '', ...rest] = media.lines;
  // Strict readers want a c= line for every m= line, even a dead one.
  const connection = sdp.lines.some((line) => line.startsWith('c=')) ? [] : [connectionLine('0.0.0.0')];
  return { lines: [withPort(mediaLine, 0), ...connection, ...rest.filter((line) => line.startsWith('a=mid:'))] };
}

export type Direction = 'sendrecv' | 'sendonly' | 'recvonly' | 'inactive';

const DIRECTIONS: readonly Direction[] = ['sendrecv', 'sendonly', 'recvonly', 'inactive'];

export function directionOf(sdp: Section, media: MediaDescription): Direction {
  const stated = (section: Section): Direction | undefined =>
    DIRECTIONS.find((direction) => attributes(section, direction).length > 0);
  return stated(media) ?? stated(sdp) ?? 'sendrecv';
}

/** The widest direction that may answer an offered one (RFC 3264 6.1). */
export function answeringDirection(offered: Direction): Direction {
  if (offered === 'sendonly') return 'recvonly';
  return offered === 'recvonly' ? 'sendonly' : offered;
}
