import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { loadSettings, packageRoot, settingsKeys, UserError } from '../src/index.js';

const newFolder = temporaryFolders();

function fileOf(content: string | Uint8Array) {
  const file = join(newFolder(), 'sidetone.yaml');
  writeFileSync(file, content);
  return file;
}
const fromYaml = (content: string | Uint8Array, env = {}) => loadSettings({ file: fileOf(content), env });
const local = (port: number) => ({ host: '127.0.0.1', port });

describe('settings', () => {
  it('defaults to loopback and the documented ports', () => {
    const settings = loadSettings({ env: {} });
    expect(settings).toMatchObject({
      dataDir: resolve('data'),
      homeDomain: 'ims.example.org',
      tas: { sip: { port: 5070 }, httpListen: '127.0.0.1', httpPort: 8081, dcsf: [local(8085)], mf: [local(8086)] },
      dcsf: { httpPort: 8083, dc1: { listen: '127.0.0.1' }, mdc1: { listen: '127.0.0.1', address: local(8087) } },
      mf: { httpPort: 8084, dc2: { listen: '127.0.0.1' } },
      lab: { sip: { port: 5060 }, httpPort: 8088, tas: local(5070) },
    });
    for (const { listen } of [settings.tas.sip, settings.lab.sip, settings.mf.media]) {
      expect([['127.0.0.1'], ['127.0.0.1', '::1']]).toContainEqual(listen);
    }
    expect(settings.adminToken).toBeUndefined();
  });

  it('adds the offset to every port and default address, and not to an address that is given', () => {
    const settings = fromYaml(`
      portOffset: 100
      tas: { mf: "[2001:db8::1]:9000", httpPort: 0 }
      dcsf: { dc1: { listen: 0.0.0.0, port: 7000 } }
      mf: { media: { ports: 40000-40009 } }`);
    expect(settings).toMatchObject({
      tas: { sip: { port: 5170 }, httpPort: 0, dcsf: [local(7100)], mf: [{ host: '2001:db8::1', port: 9000 }] },
      dcsf: { dc1: { port: 7100 }, mdc1: { port: 8187, address: local(8187) } },
      mf: { media: { ports: { first: 40100, last: 40109 } } },
      lab: { tas: local(5170) },
    });
  });

  it('ranks the command line above the environment above the file', () => {
    const env = { SIDETONE_CONFIG: fileOf('portOffset: 1\nlogLevel: warn\nhomeDomain: a.example') };
    const settings = loadSettings({
      env: { ...env, SIDETONE_PORT_OFFSET: '2', SIDETONE_LOG_LEVEL: 'debug' },
      overrides: { portOffset: 3, logLevel: undefined },
    });
    expect(settings).toMatchObject({ portOffset: 3, logLevel: 'debug', homeDomain: 'a.example' });
  });

  it('reads a variable as the type of its key', () => {
    const env = {
      SIDETONE_ADMIN_TOKEN: '0012',
      SIDETONE_TAS_SIP_PORT: '5555',
      SIDETONE_TAS_SIP_LISTEN: '["::1"]',
      SIDETONE_TAS_TRUSTED_PEERS: '192.0.2.0/24, ::1',
      SIDETONE_HOME_DOMAIN: '',
      SIDETONE_REFERENCE_DIR: 'belongs to the tests',
    };
    expect(loadSettings({ env })).toMatchObject({
      adminToken: '0012',
      homeDomain: 'ims.example.org',
      tas: { sip: { port: 5555, listen: ['::1'] }, trustedPeers: ['192.0.2.0/24', '::1'] },
    });
  });

  it.each(['[::1]:1, mf.example:2', '["[::1]:1", mf.example:2]'])('reads %s as a list of addresses', (list) => {
    expect(loadSettings({ env: { SIDETONE_TAS_MF: list } }).tas.mf).toEqual([
      { host: '::1', port: 1 },
      { host: 'mf.example', port: 2 },
    ]);
  });

  it('takes an empty file, an empty group and a list of one written bare', () => {
    expect(fromYaml('# nothing\n')).toEqual(loadSettings({ env: {} }));
    expect(fromYaml('mf:\ntas:\n  trustedPeers: 192.0.2.1').tas.trustedPeers).toEqual(['192.0.2.1']);
  });

  it('reads a file that Windows saved', () => {
    expect(fromYaml(Buffer.from('\uFEFFtas:\r\n  httpPort: "9"\r\n', 'utf16le')).tas.httpPort).toBe(9);
  });

  it.each([
    ['tas: { sip: { prot: 1 } }', /tas\.sip\.prot \(from .*yaml\): is not a setting\. Did you mean tas\.sip\.port\?/],
    ['colour: red', /colour .*The keys here are dataDir, /],
    ['__proto__: { logLevel: debug }', /__proto__ .*is not a setting/],
    ['tas: { httpPort: http }', /tas\.httpPort .*whole number from 0 to 65535; found "http"/],
    ['tas: { trustedPeers: [::1, 10.0.0.0/33] }', /tas\.trustedPeers\[1\] .*CIDR block/],
    ['tas: { mf: nowhere }', /tas\.mf\[0\].*host:port.*found "nowhere"/],
    ['rpc: { tls: { cert: a.pem } }', /rpc\.tls .*all of ca, cert and key/],
    ['tas: 5', /tas .*group of/],
    ['mf: { media: { ports: 9-5 } }', /mf\.media\.ports .*range such as/],
    ['portOffset: 60000', /tas\.httpPort: plus portOffset 60000 is above 65535/],
    ['logLevel: loud\nhomeDomain: a b', /homeDomain .*\n.*logLevel .*one of trace/],
    ['tas:\n\thttpPort: 1', /line 2: Tabs/],
    ['logLevel: info\nlogLevel: warn', /line 2: .*unique/],
    ['logLevel:\u00A0info\nportOffset: 1', /line 1: .*non-breaking spaces/],
    ['- a', /"key: value" lines/],
    ['#'.repeat(2 ** 20 + 1), /larger than 1 MiB/],
  ])('names the key and the fix (%#)', (yaml, message) => {
    expect(() => fromYaml(yaml)).toThrow(UserError);
    expect(() => fromYaml(yaml)).toThrow(message);
  });

  it.each([
    [{ SIDETONE_TAS_SIP_PORT: 'x' }, /tas\.sip\.port \(from SIDETONE_TAS_SIP_PORT\)/],
    [{ SIDETONE_ADMINTOKEN: 'x' }, /Did you mean SIDETONE_ADMIN_TOKEN\?/],
    [{ SIDETONE_TAS_COLOUR: 'x' }, /SIDETONE_TAS_COLOUR is not a setting/],
    [{ SIDETONE_CONFIG: 'absent.yaml' }, /absent\.yaml: no such file/],
  ])('refuses %j', (env, message) => {
    expect(() => loadSettings({ env })).toThrow(message);
  });

  it.each(['adminToken: hush hush', 'adminToken: "hush'])('keeps the token out of the error for %s', (yaml) => {
    expect(() => fromYaml(yaml)).toThrow(/^(?!.*hush)/s);
  });

  it('gives each key a variable of its own', () => {
    const variables = settingsKeys().map(({ variable }) => variable);
    expect(variables).toContain('SIDETONE_DCSF_MDC1_ADDRESS');
    expect(new Set(variables).size).toBe(variables.length);
  });

  it('has each key in docs/configuration.md', () => {
    const page = readFileSync(join(packageRoot, 'docs/configuration.md'), 'utf8');
    expect(settingsKeys().filter(({ name }) => !page.includes(`\`${name}\``))).toEqual([]);
  });

  it('takes the example in deploy/', () => {
    const settings = loadSettings({ file: join(packageRoot, 'deploy/sidetone.yaml'), env: {} });
    expect(settings.dataDir).toBe('/var/lib/sidetone');
  });
});
