import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathOf, startPeer } from '../../support/peers.js';
import { freePort } from '../../support/ports.js';
import { Program } from '../../support/program.js';
import { Party } from './party.js';

export interface Link {
  readonly host: string;
  readonly transport: 'udp' | 'tcp';
  /** Of the server under test. */
  readonly port: number;
}

/** Two SIPp processes, one on each side of a server. */
export class SippPair {
  readonly callId = randomUUID();
  readonly caller: Party;
  readonly callee: Party;

  constructor(
    readonly link: Link,
    readonly calleePort: number,
    role: 'proxy' | 'handset',
    users: readonly [caller: string, callee: string] = ['alice', 'bob'],
  ) {
    this.caller = new Party(users[0], role);
    this.callee = new Party(users[1], role);
  }

  get uriHost(): string {
    return isIPv6(this.link.host) ? `[${this.link.host}]` : this.link.host;
  }

  /** Rejects, with SIPp's complaints and the messages, unless both scenarios pass. Gives what the caller saved. */
  async run(): Promise<Record<string, string>> {
    const { host, port, transport } = this.link;
    const folder = mkdtempSync(join(tmpdir(), 'sidetone-sipp-'));
    const read = (name: string) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : '');
    const argumentsOf = (side: 'caller' | 'callee', ownPort: number) => {
      writeFileSync(join(folder, `${side}.xml`), this[side].scenario);
      return [
        `-sf ${side}.xml -m 1 -i ${host} -p ${ownPort} -t ${transport[0]}1 -ci 127.0.0.1 -nostdin -nd`,
        '-default_behaviors abortunexp -recv_timeout 10000 -timeout 30 -timeout_error',
        `-trace_err -error_file ${side}.errors -trace_msg -message_file ${side}.messages -trace_logs -log_file ${side}.log`,
      ].flatMap((group) => group.split(' '));
    };
    const programs: Program[] = [];
    try {
      if (!this.callee.isEmpty) {
        const where = { folder, transport, port: this.calleePort };
        programs.push(await startPeer('sipp', argumentsOf('callee', this.calleePort), where));
      }
      const own = [...argumentsOf('caller', await freePort(host)), '-cid_str', this.callId];
      programs.push(new Program(pathOf('sipp'), [`${this.uriHost}:${port}`, ...own], { cwd: folder }));
      const outcomes = await Promise.all(programs.map(({ ended }) => ended));
      if (outcomes.some(({ code }) => code !== 0)) {
        const files = ['caller.errors', 'callee.errors', 'caller.messages', 'callee.messages'];
        const report = [...files.map((name) => `== ${name}\n${read(name)}`), ...outcomes.map(({ stderr }) => stderr)];
        throw new Error(`SIPp failed.\n${report.join('\n')}`);
      }
      const saved = read('caller.log').matchAll(/^(\w+)=(.*)$/gm);
      return Object.fromEntries([...saved].map(([, name, value]) => [name, value]));
    } finally {
      await Promise.all(programs.map((program) => program.stop('SIGKILL')));
      rmSync(folder, { recursive: true });
    }
  }
}
