import { execFileSync } from 'node:child_process';
import { sidetone } from '../support/program.js';
import { prepareStack, startStack } from '../support/stack.js';

describe('with a running stack', () => {
  let stack;
  beforeAll(async () => {
    stack = await startStack({
      settings: { lab: { passwords: { bob: 'pässword of bob' }, sip: { advertisedHost: 'lab.invalid' } } },
    });
    for (const user of ['alice', 'bob', '+15550100001']) {
      await stack.provision(`sip:${user}@ims.example.org`, { dataChannel: { allowed: true } });
    }
  });
  afterAll(() => stack?.stop());

  const downloadsIn = (output) =>
    [...output.matchAll(/^(\S+) downloaded org\.sidetone\.\w+ on stream (\d+) \([1-9]\d* bytes\)$/gm)]
      .map(([, user, stream]) => `${user} ${stream}`)
      .sort();

  it('downloads an application on both streams of both handsets, and leaves nothing behind', async () => {
    const { code, stdout } = await stack.cli('call', 'alice', 'sip:bob@ims.example.org');
    expect(downloadsIn(stdout)).toEqual(['alice 0', 'alice 100', 'bob 0', 'bob 100']);
    expect(stdout).toMatch(/bob is ringing[^]*bob answered[^]*alice hung up[^]*Call-ID: (\w+)\n.*sidetone replay \1 /);
    expect(code).toBe(0);
    await stack.idle();
    expect(await stack.metric('lab', 'sidetone_lab_contacts')).toBe(0);
  });

  it('downloads again after the talk time, through a proxy that its settings do not name', async () => {
    const proxy = `127.0.0.1:${stack.settings.lab.sip.port}`;
    const args = ['alice', '+15550100001', '--talk', '0.1', '--download-again', '--proxy', proxy];
    const { code, stdout } = await sidetone(['call', ...args, '--data', stack.dataDir], { SIDETONE_LAB_SIP_PORT: '0' })
      .ended;
    expect([code, ...stdout.split('Downloading again').map((part) => downloadsIn(part).length)]).toEqual([0, 4, 4]);
  });

  it('dials a number, without data channels if told so', async () => {
    const { code, stdout } = await stack.cli('call', 'alice', '+1 555 010-0001', '--no-data-channel');
    expect(stdout).toContain('+15550100001 answered');
    expect([code, /data channel/.test(stdout), downloadsIn(stdout)]).toEqual([0, false, []]);
  });

  it('prints a command that gives a subscriber data channels and keeps the rest of the profile', async () => {
    const uri = "sip:o'hara@ims.example.org";
    await stack.provision(uri, { aliases: ['tel:+15550100002'] });
    const first = await stack.cli('call', "o'hara", 'bob');
    expect([first.code, first.stdout]).toEqual([0, expect.stringContaining("o'hara is not provisioned")]);
    expect(first.stdout).not.toContain(stack.token);
    // The shell only splits the line into words, so the test needs no curl.
    const line = /^ {2}curl (.*)$/m.exec(first.stdout)[1];
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${line}`], { encoding: 'utf8' }).split('\n');
    const [, method, , authorization, , type, , body, url] = words;
    const headers = [authorization, type].map((field) => field.split(': '));
    const profile = await (await fetch(url, { method, headers, body })).json();
    expect(profile).toMatchObject({ aliases: ['tel:+15550100002'], dataChannel: { allowed: true } });
    expect(downloadsIn((await stack.cli('call', "o'hara", 'bob')).stdout)).toHaveLength(4);
  });

  it.each([
    [['alice', 'nobody', '--real-callee'], /The call failed: 480 .*is not registered/],
    [['alice', 'bob', '--password', 'sidetone'], /bob could not register: 403 .*wrong password/],
    [['alice', 'two words'], /"two words" names no user/],
    [['alice', 'bob', '--proxy', 'two words'], /Give host or host:port/],
    [['alice', 'bob', '--talk', 'long'], /number of seconds/],
  ])('fails %j with the cause', async (args, cause) => {
    const { code, stdout, stderr } = await stack.cli('call', ...args);
    expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(cause)]);
    expect(await stack.metric('lab', 'sidetone_lab_contacts')).toBe(0);
  });

  it('hangs up on SIGINT, through a lab that was restarted meanwhile', async () => {
    const call = stack.spawn('call', 'alice', 'bob', '--talk', '600');
    await call.prints(/(?:downloaded[^]*){4}/);
    await stack.crash('lab');
    const { code, stdout } = await call.stop('SIGINT');
    expect([code, stdout]).toEqual([0, expect.stringMatching(/alice hung up\nalice de-registered\nbob de-registered/)]);
    await stack.idle();
  });
});

it('says that nothing is running', async () => {
  const stack = await prepareStack();
  const { code, stderr } = await stack.cli('call', 'alice', 'bob').finally(() => stack.stop());
  expect([code, stderr]).toEqual([1, expect.stringMatching(/No lab is running at .*sidetone up/)]);
});
