import { parseParameters, type Parameters } from './syntax.js';
import { formatHostPort, parseHostPort, type HostPort } from './uri.js';

export interface Via extends HostPort {
  /** In upper case. */
  readonly transport: string;
  /** '' from a peer older than RFC 3261. */
  readonly branch: string;
  readonly parameters: Parameters;
}

export const BRANCH_COOKIE: string = 'z9hG4bK';

/** Our Via for a new transaction. The transaction layer changes the transport if it must. */
export const ownVia = ({ host, port }: HostPort, unique: string): string =>
  `SIP/2.0/UDP ${formatHostPort(host, port)};branch=${BRANCH_COOKIE}${unique}`;

const VIA = /^SIP[ \t]*\/[ \t]*2\.0[ \t]*\/[ \t]*([\w.!%*+`'~-]+)[ \t]+([^; \t][^;]*)/i;

/** Reads one Via value. Undefined when malformed. */
export function parseVia(text: string): Via | undefined {
  const [head, transport, sentBy] = VIA.exec(text) ?? [];
  const place = sentBy === undefined ? undefined : parseHostPort(sentBy.trimEnd());
  if (!place || head === undefined || transport === undefined) return undefined;
  const parameters = parseParameters(text.slice(head.length));
  const branch = parameters.get('branch') ?? '';
  return { transport: transport.toUpperCase(), host: place.host, port: place.port, branch, parameters };
}
