import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { pathOf, startPeer } from '../../tests/support/peers.js';
import { freePort } from '../../tests/support/ports.js';
import { Program } from '../../tests/support/program.js';
import { cpuTimeOf } from './cpu-time.js';
import { benchFile, type Server } from './servers.js';

const USERS: number = 10_000;
const TALK_MS: number = 1000;
/** Longer than a transaction's 32 s, so that only a run that is stuck is cut short. */
const GRACE_SECONDS: number = 40;
const COMMON: string = '-i 127.0.0.1 -ci 127.0.0.1 -nostdin -buff_size 4194304';

export interface Run {
  readonly cpuPerCall: number;
  readonly failed: number;
  /** Calls answered a second, between the first answer and the last. */
  readonly rate: number;
  /** Milliseconds from INVITE to 200, in rising order. */
  readonly setupDelays: readonly number[];
  readonly callIds: readonly string[];
}

function tableIn(folder: string, ending: string): Record<string, string>[] {
  const file = readdirSync(folder).find((name) => name.endsWith(ending));
  const options = { columns: true, delimiter: ';', relaxColumnCount: true } as const;
  return file ? parse(readFileSync(join(folder, file)), options) : [];
}

/** SIPp as the S-CSCF on both sides of a server. */
export class Load {
  readonly users: readonly string[] = Array.from({ length: USERS }, (_, index) => `+1555${2_000_000 + index}`);

  constructor(
    private readonly folder: string,
    private readonly rate: number,
    private readonly signal: AbortSignal,
  ) {
    writeFileSync(join(folder, 'users.csv'), ['SEQUENTIAL', ...this.users, ''].join('\n'));
  }

  async offer(server: Server, calls: number): Promise<Run> {
    this.signal.throwIfAborted();
    const folder = mkdtempSync(join(this.folder, 'run-'));
    const [callerPort, port] = [await freePort(), await freePort()];
    const deadline = `-timeout ${Math.ceil(calls / this.rate) + GRACE_SECONDS} -timeout_error`;
    const argumentsOf = (scenario: string, ...groups: string[]): string[] => {
      writeFileSync(join(folder, scenario), readFileSync(benchFile(scenario)));
      return [`-sf ${scenario} -m ${calls}`, COMMON, deadline, ...groups].join(' ').split(' ');
    };
    const callerArguments = argumentsOf(
      'caller.xml',
      `127.0.0.1:${server.port} -p ${callerPort} -key next 127.0.0.1:${port} -inf ../users.csv`,
      `-r ${this.rate} -d ${TALK_MS} -l ${calls} -cid_str %u-${basename(folder)} -default_behaviors all,-bye`,
      '-trace_stat -stf statistics.csv -trace_rtt -rtt_freq 1',
    );

    const callee = await startPeer('sipp', argumentsOf('callee.xml', `-p ${port}`), { folder, port });
    try {
      const before = cpuTimeOf(server.pids);
      const caller = new Program(pathOf('sipp'), callerArguments, { cwd: folder, signal: this.signal });
      const { stderr } = await caller.ended;
      this.signal.throwIfAborted();
      const cpu = cpuTimeOf(server.pids) - before;

      const statistics = tableIn(folder, 'statistics.csv').at(-1);
      if (!statistics) throw new Error(`SIPp left no statistics:\n${stderr}`);
      const answers = tableIn(folder, '_rtt.csv');
      const seconds = (Number(answers.at(-1)?.Date_ms) - Number(answers[0]?.Date_ms)) / 1000;
      return {
        cpuPerCall: cpu / calls,
        failed: calls - Number(statistics['SuccessfulCall(C)']),
        rate: (answers.length - 1) / seconds || 0,
        setupDelays: answers.map((row) => Math.round(Number(row.response_time_ms))).sort((a, b) => a - b),
        callIds: Array.from({ length: calls }, (_, index) => `${index + 1}-${basename(folder)}`),
      };
    } finally {
      await callee.stop('SIGKILL');
    }
  }
}
