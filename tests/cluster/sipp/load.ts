import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPeer } from '../../support/peers.js';
import type { Program } from '../../support/program.js';
import { valueOf } from '../../support/sip-socket.js';
import { waitFor } from '../../support/wait-for.js';
import { Call, SIDES } from './call.js';
import { Edge, type Transport } from './edge.js';
import { scenarioOf, type Side } from './scenarios.js';

/** SIPp ends by itself after this long, whatever becomes of the test. */
const LIFETIME_SECONDS = 400;
const FORGET_AT_ONCE = 50;

/** Two SIPp processes, as the S-CSCF and all that is behind it on both sides of the TAS. */
export class Load {
  readonly calls: Call[] = [];
  private readonly byCallId = new Map<string, Call>();
  private readonly programs: Program[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), 'sidetone-sipp-'));
  private readonly name = randomBytes(4).toString('hex');
  closed = false;

  private constructor(private readonly edges: Record<Side, Edge>) {
    for (const side of SIDES) edges[side].onMessage = (text, source) => this.note(side, text, source);
  }

  static async start(tas: string, transport: Transport): Promise<Load> {
    const load = new Load({ caller: await Edge.open(transport), callee: await Edge.open(transport) });
    try {
      for (const side of SIDES) await load.run(side, tas, transport);
      return load;
    } catch (error) {
      await load.close();
      throw error;
    }
  }

  /** An originating call of this user, not yet dialled. */
  call(user: string): Call {
    const call = new Call(`${this.name}-${this.calls.length}`, user, this.edges);
    this.calls.push(call);
    this.byCallId.set(call.id, call);
    return call;
  }

  /** Rejects unless, by SIPp's own account, each call came to its end and none failed. */
  async finish(): Promise<void> {
    const errors = SIDES.flatMap((side) => this.edges[side].errors);
    if (errors.length > 0) throw errors[0];
    for (const [index, call] of this.calls.entries()) {
      for (const side of SIDES) call.prompt(side, 'FORGET');
      if (index % FORGET_AT_ONCE === 0) await sleep(20);
    }
    for (const { child } of this.programs) child.kill('SIGUSR1');
    const passed = () => this.programs.every(({ child }) => child.exitCode === 0);
    await waitFor('SIPp', passed).catch(async () => {
      await Promise.all(this.programs.map((program) => program.stop()));
      const complaints = SIDES.map((side) => readFileSync(join(this.folder, `${side}.errors`), 'utf8').slice(-2000));
      throw new Error(['SIPp failed.', ...this.programs.map(({ stdout }) => stdout), ...complaints].join('\n'));
    });
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await Promise.all(this.programs.map((program) => program.stop('SIGKILL')));
    for (const side of SIDES) this.edges[side].close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private note(side: Side, text: string, source: string | undefined): boolean {
    const callId = valueOf(text, 'Call-ID');
    const call = this.byCallId.get(callId) ?? this.byCallId.get(/icid-value="?([\w-]+)/.exec(text)?.[1] ?? '');
    if (!call || (call.callIds[side] ??= callId) !== callId) {
      this.edges[side].errors.push(new Error(`The ${side} has no call for this:\n${text}`));
      return false;
    }
    this.byCallId.set(callId, call);
    return call.note(side, text, source);
  }

  private async run(side: Side, tas: string, transport: Transport): Promise<void> {
    const { folder, edges } = this;
    const port = edges[side].sippPort;
    writeFileSync(join(folder, `${side}.xml`), scenarioOf(side).replaceAll('[transport]', transport.toUpperCase()));
    writeFileSync(join(folder, `${side}.errors`), '');
    const options = [
      `-sf ${side}.xml -i 127.0.0.1 -p ${port} -ci 127.0.0.1 -nostdin -buff_size 4194304 -default_behaviors none`,
      `-key edge ${edges[side].address} -key onward ${edges.callee.address} -key tas ${tas}`,
      `-timeout ${LIFETIME_SECONDS} -timeout_error -trace_err -error_file ${side}.errors`,
      // Nothing is sent twice on TCP, so what a pod loses there fails its call.
      transport === 'tcp' ? '-nr' : '-max_invite_retrans 10 -max_non_invite_retrans 10',
    ];
    this.programs.push(await startPeer('sipp', options.join(' ').split(' '), { folder, port }));
  }
}
