import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Module, Param, Put } from '@nestjs/common';
import { Gauge } from 'prom-client';
import { z } from 'zod';
import { createLogger, explain, HttpProblem, loadSettings, Service, ZodPipe } from '../src/index.js';

@Controller('v1')
class Things {
  constructor(private readonly service: Service) {}

  @Put('things/:id')
  put(@Param('id') id: string, @Body(new ZodPipe(z.strictObject({ sizes: z.array(z.number()) }))) body: object) {
    return { id, ...body };
  }

  @Get('name')
  name() {
    return this.service.name;
  }

  @Get('fail/:how')
  fail(@Param('how') how: string) {
    throw how === 'kindly' ? new HttpProblem(409, 'It exists.') : new Error('private detail');
  }
}

@Module({ controllers: [Things] })
class ThingsModule {}

const newService = (adminToken?: string, httpPort = 0) =>
  new Service('tas', loadSettings({ env: {}, overrides: { adminToken, logLevel: 'silent', tas: { httpPort } } }));

describe('a service', () => {
  const service = newService('open-sesame');
  let url: string;
  beforeAll(async () => {
    ({ url } = await service.listen(ThingsModule, { bodyLimit: 1000, publicRoutes: ['/v1/name'] }));
  });
  afterAll(() => service.stop());

  const send = (path: string, body?: string, authorization = 'Bearer open-sesame') =>
    fetch(url + path, {
      method: body ? 'PUT' : 'GET',
      body,
      headers: { authorization, 'content-type': 'application/json' },
    });

  it('serves its probes and public routes without a token', async () => {
    new Gauge({ name: 'things', help: 'Things', registers: [service.metrics] }).set(3);
    expect((await fetch(`${url}/healthz`)).status).toBe(200);
    expect(await (await fetch(`${url}/metrics`)).text()).toContain('\nthings 3');
    expect(await (await fetch(`${url}/v1/name`)).text()).toBe('tas');
  });

  it('says why it is not ready', async () => {
    service.readiness.add('disk', () => 'full');
    const response = await fetch(`${url}/readyz`);
    expect([response.status, await response.json()]).toEqual([503, { status: 'not ready', faults: { disk: 'full' } }]);
    service.readiness.add('disk', () => undefined);
    expect((await fetch(`${url}/readyz`)).status).toBe(200);
  });

  it('takes a long SIP URI as a path parameter', async () => {
    const id = `sip:+1555${'0'.repeat(300)};a=b%20c/d@ims.example.org;user=phone`;
    const response = await send(`/v1/things/${encodeURIComponent(id)}`, '{"sizes":[1]}');
    expect(await response.json()).toEqual({ id, sizes: [1] });
  });

  it.each(['', 'Bearer open', 'Bearer open-sesame2', 'Basic open-sesame'])('refuses "%s"', async (authorization) => {
    const response = await send('/v1/things/1', 'not even JSON', authorization);
    expect([response.status, response.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  });

  it.each([
    ['/v1/things/1', '{"sizes":[1,"two"]}', 400, /^sizes\[1\]: .*number/],
    ['/v1/things/1', '{', 400, /JSON/],
    ['/v1/things/1', `"${'x'.repeat(1000)}"`, 413, /large/],
    ['/v1/things/%zz', '{}', 400, /%zz/],
    ['/nowhere', undefined, 404, /nowhere/],
    ['/v1/fail/kindly', undefined, 409, /It exists/],
    ['/v1/fail/badly', undefined, 500, /^The request failed\. The log of the service has the cause\.$/],
  ])('answers %s with a problem (%#)', async (path, body, status, detail) => {
    const response = await send(path, body);
    expect([response.status, response.headers.get('content-type')]).toEqual([
      status,
      expect.stringContaining('application/problem+json'),
    ]);
    expect(await response.json()).toMatchObject({ status, detail: expect.stringMatching(detail) });
  });

  it('refuses admin calls when it has no token, and says why', async () => {
    const alone = newService();
    const server = await alone.listen(ThingsModule);
    const response = await fetch(`${server.url}/v1/name`, { headers: { authorization: 'Bearer undefined' } });
    expect([response.status, await response.text()]).toEqual([403, expect.stringContaining('SIDETONE_ADMIN_TOKEN')]);
    await alone.stop();
  });

  it('explains a port that is taken', async () => {
    const { port } = new URL(url);
    const second = newService('x', Number(port));
    const error = await second.listen(ThingsModule).catch((thrown: unknown) => thrown);
    expect(explain(error)).toMatch(`127.0.0.1:${port} is already in use`);
    await second.stop();
  });

  it('stops in reverse order, past a step that fails, and once', async () => {
    const stopping = newService();
    const steps: string[] = [];
    stopping.onStop(() => steps.push('first added'));
    stopping.onStop(() => Promise.reject(new Error('planted')));
    stopping.onStop(() => steps.push('last added'));
    await Promise.all([stopping.stop(), stopping.stop()]);
    expect(steps).toEqual(['last added', 'first added']);
    expect(stopping.readiness.faults()).toEqual({ process: 'stopping' });
  });
});

it('logs JSON without credentials', () => {
  const lines: string[] = [];
  createLogger('mf', 'info', { write: (line) => lines.push(line) }).info({ headers: { authorization: 'hush' } }, 'hi');
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { level: 'info', service: 'mf', msg: 'hi', headers: { authorization: '[Redacted]' } },
  ]);
});
