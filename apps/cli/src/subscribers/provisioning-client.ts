import { adminUrl, messageOf, type Settings, UserError } from '@sidetone/platform';

const TIMEOUT: number = 120_000;

export interface Subscriber {
  readonly identity: string;
  readonly aliases?: readonly string[];
  readonly dataChannel?: { readonly allowed?: boolean; readonly standalone?: boolean };
}

export interface InvalidParam {
  readonly param: string;
  readonly reason: string;
}

export interface BulkResult {
  readonly created: number;
  readonly replaced: number;
}

/** The TAS refused the request, and changed nothing. */
export class ProvisioningRefusal extends UserError {
  constructor(
    message: string,
    readonly invalidParams: readonly InvalidParam[] = [],
  ) {
    super(message);
  }
}

async function put(settings: Settings, path: string, document: unknown): Promise<unknown> {
  const base = adminUrl(settings, 'tas');
  let response: Response;
  let answer: { detail?: string; invalidParams?: InvalidParam[] };
  try {
    response = await fetch(`${base}/v1/subscribers${path}`, {
      method: 'PUT',
      headers: {
        'content-type': 'application/json',
        ...(settings.adminToken !== undefined && { authorization: `Bearer ${settings.adminToken}` }),
      },
      body: JSON.stringify(document),
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT),
    });
    answer = (await response.json()) as typeof answer;
  } catch (error) {
    const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
    throw new UserError(
      `No TAS answered at ${base} (${cause}). Is it running, with the same --port-offset and --config?`,
    );
  }
  if (response.ok) return answer;
  if (response.status === 401) {
    throw new ProvisioningRefusal(
      'The TAS wants its admin token. Set SIDETONE_ADMIN_TOKEN, or give the --data of "sidetone up".',
    );
  }
  throw new ProvisioningRefusal(`The TAS answered ${response.status}: ${answer.detail ?? ''}`, answer.invalidParams);
}

/** Creates or replaces one subscriber in the running TAS. Once it resolves, the next call sees the change. */
export async function provisionSubscriber(settings: Settings, subscriber: Subscriber): Promise<void> {
  await put(settings, `/${encodeURIComponent(subscriber.identity)}`, subscriber);
}

/** All of them or none. */
export async function provisionAll(settings: Settings, subscribers: readonly unknown[]): Promise<BulkResult> {
  return (await put(settings, '', { subscribers })) as BulkResult;
}
