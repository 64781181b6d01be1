import type { CallEvent } from '@sidetone/call';
import { Counter, Gauge, type Registry } from 'prom-client';

export interface Readings {
  readonly calls: () => number;
  readonly dcsfConnected: () => boolean;
  readonly mfConnected: () => boolean;
}

/** Returns the observer that counts events. */
export function registerCallMetrics(registry: Registry, readings: Readings): (event: CallEvent) => void {
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number | boolean): Gauge =>
    new Gauge({
      name: `sidetone_tas_${name}`,
      help,
      registers,
      collect(): void {
        this.set(Number(read()));
      },
    });
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name: `sidetone_tas_${name}_total`, help, labelNames, registers });

  gauge('calls', 'Live calls; one between two served users counts twice', readings.calls);
  gauge('dcsf_connected', 'Whether DC1 is up', readings.dcsfConnected);
  gauge('mf_connected', 'Whether DC2 is up', readings.mfConnected);
  const started = counter('calls_started', 'Initial INVITEs taken');
  const answered = counter('calls_answered', 'Calls answered');
  const released = counter('calls_released', 'Calls released', 'cause');
  const channels = counter('data_channels', 'Data channel m-lines ruled on', 'ruling');

  return (event) => {
    if (event.$case === 'callStarted') started.inc();
    else if (event.$case === 'callAnswered') answered.inc();
    else if (event.$case === 'callReleased')
      released.inc({ cause: event.value.cause.replace('RELEASE_CAUSE_', '').toLowerCase() });
    else if (event.$case === 'dataChannelAdmitted') channels.inc({ ruling: 'admitted' });
    else if (event.$case === 'dataChannelRejected') channels.inc({ ruling: 'rejected' });
    else if (event.$case === 'dataChannelClosed') channels.inc({ ruling: 'closed' });
  };
}
