const DEFAULT_PORT: number = 5432;
const TLS_MODES: readonly string[] = ['require', 'verify-ca', 'verify-full'];

export interface DatabaseUrl {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly tls: boolean;
}

/** Read here and not by the driver, whose errors quote the URL and whose reading would override our TLS settings. */
export function readDatabaseUrl(text: string): DatabaseUrl | undefined {
  const url = URL.parse(text);
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || !url.hostname || !url.username || url.hash) return undefined;
  if (!/^\/[^/@]+$/.test(url.pathname) || [...url.searchParams.keys()].some((key) => key !== 'sslmode')) {
    return undefined;
  }
  const mode = url.searchParams.get('sslmode') ?? 'disable';
  if (mode !== 'disable' && !TLS_MODES.includes(mode)) return undefined;
  try {
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port || DEFAULT_PORT),
      user: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database: decodeURIComponent(url.pathname.slice(1)),
      tls: mode !== 'disable',
    };
  } catch {
    return undefined;
  }
}
