import type { Address } from '@sidetone/platform';
import { sipUriOf } from '@sidetone/sip';
import { InvalidArgumentError, type Command } from 'commander';
import { commandSettings } from '../command-settings.js';

interface Flags {
  readonly realCallee?: boolean;
  readonly dataChannel: boolean;
  readonly talk?: number;
  readonly downloadAgain?: boolean;
  readonly proxy?: Address;
  readonly ring?: number;
  readonly password?: string;
}

const MAX_SECONDS: number = 86_400;
const SIP_PORT: number = 5060;

function seconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) <= MAX_SECONDS) return Number(text);
  throw new InvalidArgumentError(`Give a number of seconds from 0 to ${MAX_SECONDS}.`);
}

function sipAddress(text: string): Address {
  const { host, port = SIP_PORT } =
    (/[@;?]/.test(text) ? undefined : sipUriOf(`sip:${text.replace(/^sip:/, '')}`)) ?? {};
  if (host && port > 0) return { host, port };
  throw new InvalidArgumentError('Give host or host:port, such as 192.0.2.1:5060 or "[::1]:5060".');
}

async function call(from: string, to: string, flags: Flags, command: Command): Promise<void> {
  const settings = commandSettings(command);
  const interrupted = new AbortController();
  // The first signal hangs up and de-registers; a second ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupted.abort());
  // Loaded here so that other commands do not pay for DTLS and SIP.
  const { placeCall } = await import('./place-call.js');
  const { outcome } = await placeCall(settings, from, to, {
    realCallee: flags.realCallee,
    dataChannel: flags.dataChannel,
    talkSeconds: flags.talk,
    downloadAgain: flags.downloadAgain,
    proxy: flags.proxy,
    ringSeconds: flags.ring,
    password: flags.password,
    signal: interrupted.signal,
  });
  if (outcome !== 'completed') process.exitCode = 1;
}

export function registerCall(program: Command): void {
  program
    .command('call')
    .description('place a call with the built-in handset, and show what happened')
    .argument('<from>', 'a name such as alice, a number such as +15550100001, or a SIP or tel URI')
    .argument('<to>', 'likewise')
    .option('--real-callee', 'run no handset for <to>, so that a registered phone rings')
    .option('--no-data-channel', 'make a plain voice call')
    .option('--talk <seconds>', 'stay in the call this long after the downloads (default: 0)', seconds)
    .option('--download-again', 'download once more after the talk time, to see that the channels still work')
    .option('--proxy <host:port>', 'register and call through this SIP address (default: the lab)', sipAddress)
    .option('--ring <seconds>', 'give up if nobody has answered by then (default: 60)', seconds)
    .option('--password <password>', 'the Digest password of both (default: from the lab settings)')
    .action(call);
}
