import { randomUUID } from 'node:crypto';
import { openTasLog } from '@sidetone/event-log';
import { PeerAllowList, runService, type Service, type Settings } from '@sidetone/platform';
import { registerSipMetrics, SipEndpoint } from '@sidetone/sip-transport';
import { servedUserOf, whereaboutsFor, type CallSurroundings } from './calls/call-start.js';
import { Cluster, podAddressOf } from './cluster/cluster.js';
import { sipTlsOf } from './isc/sip-tls.js';
import { Standalone } from './isc/standalone.js';
import { countingRefusals, registerCallMetrics } from './metrics.js';
import { overloadOf } from './overload.js';
import { connectPeers } from './peers/connect.js';
import { openSubscribers } from './subscribers/index.js';

async function startTas(service: Service): Promise<void> {
  const { scheduler, logger, metrics } = service;
  const settings = service.settings.tas;
  const tls = sipTlsOf(service);
  const subscribers = await openSubscribers(service, { afterWrite: () => cluster.catchUpOthers() });
  const { log, partitions } = await openTasLog(service);
  const { dcsf, mf } = await connectPeers(service);

  const allowed = new PeerAllowList(settings.trustedPeers);
  const trusted = (address: string): boolean => allowed.allows(address);
  const overload = overloadOf(scheduler, {
    ...settings,
    calls: () => cluster.callCount,
    queueDelay: () => endpoint.queueDelay,
    logIsBehind: () => log.failure !== undefined || log.congested,
  });
  const around: CallSurroundings = {
    policy: settings,
    directory: subscribers.directory,
    pod: podAddressOf(service),
    sentByFor: (address, transport) => endpoint.sentByFor(address, transport),
    randomId: randomUUID,
  };
  const endpoint: SipEndpoint = new SipEndpoint({
    scheduler,
    trusted,
    tls,
    advertisedHost: settings.sip.advertisedHost,
    dns: { servers: settings.sip.dnsServers },
    onError: (err): void => logger.error({ err }, 'a SIP message could not be handled'),
    intercept: (message, arrival): boolean => cluster.intercept(message, arrival),
    user: new Standalone({
      ...around,
      scheduler,
      registrations: subscribers.registrations,
      send: (message): void => endpoint.send(message),
      overload: (): string | undefined => (service.draining ? 'this process is stopping' : overload()),
    }),
  });
  const cluster: Cluster = new Cluster(service, {
    partitions,
    endpoint,
    trusted,
    catchUp: subscribers.catchUp,
    servedUserOf: (invite): string => servedUserOf(invite, around, scheduler.now()),
    ports: {
      ...around,
      scheduler,
      overload: countingRefusals(metrics, overload),
      askDcsf: dcsf.ask,
      askMf: mf.ask,
      conditionOf: (id) => mf.conditionOf(id),
      whereabouts: (call) => whereaboutsFor(call.context.settings, around, endpoint.listeners),
      observe: registerCallMetrics(metrics, { cluster: () => cluster, dcsf, mf }),
    },
  });
  registerSipMetrics(metrics, 'sidetone_tas_sip', endpoint);
  service.onStop(() => endpoint.close());
  await endpoint.listen(settings.sip.listen, settings.sip.port);
  await cluster.join();
  await service.listen(subscribers.module);
}

/** Makes this process the TAS. Resolves once it listens. */
export function runTas(settings: Settings): Promise<void> {
  return runService('tas', settings, startTas);
}
