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
    readonly status: number,
    message: string,
    readonly invalidParams: readonly InvalidParam[] = [],
  ) {
    super(message);
  }
}

async function send(settings: Settings, method: 'GET' | 'PUT', path: string, document?: unknown): Promise<unknown> {
  const base = adminUrl(settings, 'tas');
  let response: Response;
  let answer: { detail?: string; invalidParams?: InvalidParam[] };
  try {
    response = await fetch(`${base}/v1/subscribers${path}`, {
      method,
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
      401,
      'The TAS wants its admin token. Set SIDETONE_ADMIN_TOKEN, or give the --data of "sidetone up".',
    );
  }
  throw new ProvisioningRefusal(
    response.status,
    `The TAS answered ${response.status}: ${answer.detail ?? ''}`,
    answer.invalidParams,
  );
}

/** Creates a subscriber in the running TAS, and leaves one that exists as it is. */
export async function provisionNewSubscriber(settings: Settings, subscriber: Subscriber): Promise<void> {
  const path = `/${encodeURIComponent(subscriber.identity)}`;
  await send(settings, 'GET', path).catch((error: unknown) => {
    if (error instanceof ProvisioningRefusal && error.status === 404) return send(settings, 'PUT', path, subscriber);
    throw error;
  });
}

/** All of them or none. */
export async function provisionAll(settings: Settings, subscribers: readonly unknown[]): Promise<BulkResult> {
  return (await send(settings, 'PUT', '', { subscribers })) as BulkResult;
}
