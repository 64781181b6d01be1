import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, credentials, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { certificatesIn, privateKeyIn, readPem, unexpiredChainIn } from '@sidetone/platform';
import type { Chain, RpcTlsSettings } from '@sidetone/platform';

/** Refuses a certificate that every peer with the same settings would refuse. */
function ownChain(pem: string, authorities: Chain, serverName: string): Chain {
  const chain = unexpiredChainIn(pem);
  const [own] = chain;
  if (!own.checkHost(serverName)) {
    const names = own.subjectAltName ?? own.subject;
    throw new Error(`it is for ${names}, and must carry the name in rpc.tls.serverName, "${serverName}"`);
  }
  if (!chain.some((link) => authorities.some(({ publicKey }) => link.verify(publicKey)))) {
    throw new Error('no certificate in rpc.tls.ca signed it. Add any intermediate certificates after it.');
  }
  return chain;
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
  const authorities = readPem('rpc.tls.ca', ca, certificatesIn);
  const chain = readPem('rpc.tls.cert', cert, (pem) => ownChain(pem, authorities, serverName));
  const privateKey = Buffer.from(readPem('rpc.tls.key', key, (pem) => privateKeyIn(pem, chain, 'rpc.tls')));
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
