import { randomUUID } from 'node:crypto';
import { dc1, dc2, type ProblemDetails } from '@sidetone/contracts';
import { openEventLog } from '@sidetone/event-log';
import { PeerAllowList, runService, type Address, type Service, type Settings } from '@sidetone/platform';
import type { SipMessage } from '@sidetone/sip';
import { registerSipMetrics, SipEndpoint } from '@sidetone/sip-transport';
import { Calls } from './calls/calls.js';
import { keepLeases } from './calls/leases.js';
import { connectPeer } from './calls/peer.js';
import { Isc } from './isc/isc.js';
import { sipTlsOf } from './isc/sip-tls.js';
import { registerCallMetrics } from './metrics.js';
import { openSubscribers } from './subscribers/index.js';

const refusal = (value: ProblemDetails): { outcome: { $case: 'problem'; value: ProblemDetails } } => ({
  outcome: { $case: 'problem', value },
});

async function startTas(service: Service): Promise<void> {
  const { scheduler, logger, metrics } = service;
  const settings = service.settings.tas;
  const dcsf = connectPeer<dc1.Dc1Request, dc1.Dc1Response>(
    service,
    dc1.SessionEventControlServiceDefinition,
    settings.dcsf[0] as Address,
    refusal,
  );
  const mf = connectPeer<dc2.Dc2Request, dc2.Dc2Response>(
    service,
    dc2.MediaResourceManagementServiceDefinition,
    settings.mf[0] as Address,
    refusal,
  );
  const { directory, registrations, module } = await openSubscribers(service);
  const log = await openEventLog(service, 'tas');

  const send = (message: SipMessage): void => endpoint.send(message);
  const observe = registerCallMetrics(metrics, {
    calls: () => calls.size,
    dcsfConnected: dcsf.connected,
    mfConnected: mf.connected,
  });
  const ports = { scheduler, log, send, askDcsf: dcsf.ask, askMf: mf.ask, observe };
  const calls: Calls = new Calls(ports);
  keepLeases(calls, ports);

  const overload = (): string | undefined => {
    if (log.failure !== undefined || log.congested) return 'the event log cannot keep up';
    return calls.size >= settings.maxCalls
      ? `${settings.maxCalls} calls are in progress, which is the limit`
      : undefined;
  };
  const peers = new PeerAllowList(settings.trustedPeers);
  const endpoint: SipEndpoint = new SipEndpoint({
    scheduler,
    trusted: (address): boolean => peers.allows(address),
    advertisedHost: settings.sip.advertisedHost,
    dns: { servers: settings.sip.dnsServers },
    tls: sipTlsOf(service),
    onError: (err): void => logger.error({ err }, 'a SIP message could not be handled'),
    user: new Isc({
      scheduler,
      calls,
      registrations,
      directory,
      send,
      overload,
      policy: settings,
      sentByFor: (address) => endpoint.sentByFor(address),
      randomId: randomUUID,
    }),
  });
  registerSipMetrics(metrics, 'sidetone_tas_sip', endpoint);
  await Promise.all([dcsf.tried, mf.tried]);
  service.onStop(() => endpoint.close());
  await endpoint.listen(settings.sip.listen, settings.sip.port);
  await service.listen(module);
}

/** Makes this process the TAS. Resolves once it listens. */
export function runTas(settings: Settings): Promise<void> {
  return runService('tas', settings, startTas);
}
