// The two stores, each alone in a service with its API. Several of them on one database stand for pods.
import { jest } from '@jest/globals';
import { loadSettings, Service } from '@sidetone/platform';
import { readRequest } from '@sidetone/sip';
import { BootstrapSite } from '../../apps/dcsf/src/mdc1/bootstrap-site.js';
import { openRepository } from '../../apps/dcsf/src/repository/open-repository.js';
import { acceptUploads, RepositoryModule } from '../../apps/dcsf/src/repository/repository.module.js';
import { openSubscribers } from '../../apps/tas/src/subscribers/index.js';
import { cleanups } from './cleanup.js';

export const ALICE = 'sip:alice@ims.example.org';
export const BOB = 'sip:bob@ims.example.org';
export const NUMBER = 'tel:+15550100001';
export const CHESS = 'org.example.chess';
export const EXAMPLES = ['org.sidetone.menu', 'org.sidetone.poll', 'org.sidetone.whiteboard'];

export const at = (uri: string) => `subscribers/${encodeURIComponent(uri)}`;

function thirdPartyRegister(user: string, host: string, expires: number) {
  const message = (fields: string[], body = '') =>
    [
      'REGISTER sip:ims.example.org SIP/2.0',
      'Via: SIP/2.0/UDP 192.0.2.9;branch=z9hG4bK1',
      `From: <${ALICE}>;tag=1`,
      `To: <${user}>`,
      'Call-ID: r1',
      'CSeq: 1 REGISTER',
      `Expires: ${expires}`,
      ...fields,
      `Content-Length: ${body.length}`,
      '',
      body,
    ].join('\r\n');
  return readRequest(message(['Content-Type: message/sip'], message([`Contact: <sip:${host}>`])));
}

const apiAt = (url: string) => async (method: string, path: string, body?: object) => {
  const response = await fetch(`${url}/v1/${path}`, {
    method,
    headers: { authorization: 'Bearer t', ...(body && { 'content-type': 'application/json' }) },
    body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const { status, headers } = response;
  return { status, headers, body: headers.get('content-type')?.includes('json') ? JSON.parse(`${bytes}`) : bytes };
};

/** Call it at the top of a test file. The pods stop after each test. */
export function pods() {
  const afterTest = cleanups();

  function serviceOf(name: 'tas' | 'dcsf', settings: object) {
    const overrides = { adminToken: 't', logLevel: 'silent', [name]: { httpPort: 0 }, ...settings };
    const service = new Service(name, loadSettings({ env: {}, overrides }));
    afterTest.push(() => service.stop());
    const spies = [jest.spyOn(service.logger, 'warn'), jest.spyOn(service.logger, 'error')];
    return {
      service,
      /** What it has logged as a warning or an error. */
      complaints: () => spies.flatMap((spy) => spy.mock.calls),
      databaseUp: async () => (await service.metrics.getSingleMetric('sidetone_database_up')!.get()).values[0].value,
    };
  }

  async function tas(settings: object, options = {}) {
    const pod = serviceOf('tas', settings);
    const store = await openSubscribers(pod.service, options);
    return {
      ...pod,
      ...store,
      api: apiAt((await pod.service.listen(store.module)).url),
      profile: (uri: string) => store.directory.profileOf(uri, Date.now()),
      contacts: (uri: string) => store.directory.bindingsOf(uri, Date.now()).map((binding) => binding.uri),
      register: (user: string, host: string, expires = 600) =>
        store.registrations.register(thirdPartyRegister(user, host, expires), Date.now()),
    };
  }

  async function dcsf(settings: object) {
    const pod = serviceOf('dcsf', settings);
    const repository = await openRepository(pod.service);
    const { url } = await pod.service.listen(RepositoryModule.of(repository), {
      configure: (fastify) => acceptUploads(fastify, 8_000_000),
    });
    /** As a handset asks on a bootstrap channel. */
    const get = (path: string, query = '', servedUser = ALICE) =>
      new BootstrapSite(repository).answer(
        { call: { servedUser }, streamId: 0 },
        { method: 'GET', path, query: new URLSearchParams(query), headers: {} },
      );
    const listed = async (user = ALICE) =>
      JSON.parse(`${(await get('/applicationlist', '', user)).body}`).applications.map(({ appid }) => appid);
    return { ...pod, api: apiAt(url), get, listed };
  }

  return { tas, dcsf };
}
