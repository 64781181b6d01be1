import { loadSettings, Service } from '@sidetone/platform';
import { waitFor } from '../../../tests/support/wait-for.js';
import { openEventLog, openEventReader, openTasLog, type Assignment, type Writer } from '../src/index.js';

export interface Place {
  /** Names a data folder. Processes that run side by side need one each. */
  readonly pod?: string;
  /** Beside, or in place of, the subject's `eventLog.kafka`. */
  readonly kafka?: object;
}

export async function spooledBytes({ metrics }: Service) {
  return (await metrics.getSingleMetric('sidetone_event_log_spooled_bytes')?.get())?.values[0]?.value ?? 0;
}

/** One new, empty log, opened as the services open it. Without `kafka` it is on SQLite. */
export function logUnderTest(toClose: (() => unknown)[], newFolder: () => string, kafka?: object) {
  const folders = new Map<string, string>();
  const services: Service[] = [];
  const folderOf = (pod = '') => folders.get(pod) ?? folders.set(pod, newFolder()).get(pod)!;
  const settingsOf = (place: Place) => {
    const eventLog = { kafka: { ...kafka, ...place.kafka } };
    return loadSettings({ env: {}, overrides: { dataDir: folderOf(place.pod), logLevel: 'silent', eventLog } });
  };
  const serviceOf = (writer: Writer, place: Place) => {
    const service = new Service(writer, settingsOf(place));
    services.push(service);
    service.onStop(() => services.splice(services.indexOf(service), 1));
    toClose.push(() => service.stop());
    return service;
  };
  const unspooled = () =>
    waitFor('the spools to empty', async () => !(await Promise.all(services.map(spooledBytes))).some(Boolean));

  async function start(writer: Writer, place: Place = {}) {
    const service = serviceOf(writer, place);
    return { service, log: await openEventLog(service, writer) };
  }

  return {
    folderOf,
    unspooled,
    start,
    /** Its `flush` also waits for the spool, which a busy machine may bring into use. */
    async open(writer: Writer = 'tas', place: Place = {}) {
      const { log } = await start(writer, place);
      const flush = log.flush.bind(log);
      return Object.assign(log, { flush: () => flush().then(async () => void (await unspooled())) });
    },
    async join(address: string, place: Place = {}) {
      const service = serviceOf('tas', place);
      const { log, partitions } = await openTasLog(service);
      const heard: (Assignment | 'expelled')[] = [];
      const membership = partitions.join(address, {
        onAssignment: (assignment) => heard.push(assignment),
        onExpelled: () => heard.push('expelled'),
      });
      const assigned = (wanted: (assignment: Assignment) => boolean = () => true) =>
        waitFor(`an assignment at ${address}`, () => {
          const last = heard.at(-1);
          return typeof last === 'object' && wanted(last) && last;
        });
      return { service, log, partitions, membership, heard, assigned };
    },
    async read(place: Place = {}) {
      const reader = await openEventReader(settingsOf(place));
      toClose.push(() => reader.close());
      return reader;
    },
  };
}

export type LogUnderTest = ReturnType<typeof logUnderTest>;
