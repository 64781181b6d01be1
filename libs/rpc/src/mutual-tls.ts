import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, credentials, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { codeOf, decodeText, messageOf, type RpcTlsSettings, UserError } from '@sidetone/platform';

const MAX_PEM_BYTES: number = 1024 * 1024;
const CERTIFICATE: RegExp = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

type Chain = readonly [X509Certificate, ...X509Certificate[]];

function readPem<Value>(key: string, path: string, parse: (pem: string) => Value): Value {
  try {
    if (statSync(path).size > MAX_PEM_BYTES) throw new Error('it is larger than 1 MiB');
    return parse(decodeText(readFileSync(path)));
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error);
    throw new UserError(`Cannot use ${path} as rpc.tls.${key}: ${cause}`);
  }
}

function certificatesIn(pem: string): Chain {
  const [first, ...rest] = (pem.match(CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
  if (!first) throw new Error('it holds no PEM certificate');
  return [first, ...rest];
}

/** Refuses a certificate that every peer with the same settings would refuse. */
function ownChain(pem: string, authorities: Chain, serverName: string): Chain {
  const chain = certificatesIn(pem);
  const [own] = chain;
  if (own.validToDate.getTime() < Date.now()) throw new Error(`it expired on ${own.validToDate.toISOString()}`);
  if (!own.checkHost(serverName)) {
    const names = own.subjectAltName ?? own.subject;
    throw new Error(`it is for ${names}, and must carry the name in rpc.tls.serverName, "${serverName}"`);
  }
  if (!chain.some((link) => authorities.some(({ publicKey }) => link.verify(publicKey)))) {
    throw new Error('no certificate in rpc.tls.ca signed it. Add any intermediate certificates after it.');
  }
  return chain;
}

function keyOf(pem: string, [own]: Chain): Buffer {
  if (pem.includes('ENCRYPTED')) throw new Error('it is encrypted. Give the key without a passphrase.');
  if (!pem.includes('PRIVATE KEY-----')) throw new Error('it holds no PEM private key');
  const key = createPrivateKey(pem);
  if (!own.checkPrivateKey(key)) throw new Error('it is not the key of rpc.tls.cert');
  return Buffer.from(key.export({ type: 'pkcs8', format: 'pem' }));
}

export interface MutualTls {
  readonly serverName: string;
  readonly client: ChannelCredentials;
  readonly server: ServerCredentials;
}

/** The files are read once, so that a peer which is dialled later cannot fail on them. */
const loaded: WeakMap<RpcTlsSettings, MutualTls> = new WeakMap();

/** Undefined if the settings name no files. Throws a `UserError` that says which file is wrong, and how. */
export function loadMutualTls(settings: RpcTlsSettings | undefined): MutualTls | undefined {
  if (!settings || !(settings.ca ?? settings.cert ?? settings.key)) return undefined;
  const known = loaded.get(settings);
  if (known) return known;
  const { ca = '', cert = '', key = '', serverName } = settings;
  const authorities = readPem('ca', ca, certificatesIn);
  const chain = readPem('cert', cert, (pem) => ownChain(pem, authorities, serverName));
  const privateKey = readPem('key', key, (pem) => keyOf(pem, chain));
  const [roots, own] = [Buffer.from(authorities.join('')), Buffer.from(chain.join(''))];
  const tls = {
    serverName,
    client: credentials.createSsl(roots, privateKey, own),
    server: ServerCredentials.createSsl(roots, [{ private_key: privateKey, cert_chain: own }], true),
  };
  loaded.set(settings, tls);
  return tls;
}

/** The CA may also sign for programs that have no business here, so a client must carry the name too. */
export function carriesName(stream: ServerDuplexStream<Buffer, Buffer>, { serverName }: MutualTls): boolean {
  const certificate = stream.getAuthContext().sslPeerCertificate;
  return certificate !== undefined && checkServerIdentity(serverName, certificate) === undefined;
}
