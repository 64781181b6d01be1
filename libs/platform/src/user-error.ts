/** A fault that the user can mend. Its message names the cause and the fix, so it is shown without a stack trace. */
export class UserError extends Error {}

function textOf(error: unknown, property: string): string | undefined {
  const value: unknown = Reflect.get(Object(error), property);
  return typeof value === 'string' ? value : undefined;
}

export const messageOf = (error: unknown): string => textOf(error, 'message') ?? String(error);

/** The `code` of a system or SQLite error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined => textOf(error, 'code');

/** What to tell the user, if the error comes from their settings or their machine and not from a bug. */
export function explain(error: unknown): string | undefined {
  if (error instanceof UserError) return error.message;
  const message = messageOf(error);
  // grpc-js gives the system's code only in its message.
  if (message.includes('EADDRINUSE')) {
    const where = /\S+:\d+/.exec(message)?.[0] ?? 'A port';
    return `${where} is already in use (EADDRINUSE). Stop what holds it, or move all ports with --port-offset.`;
  }
  if (message.includes('EADDRNOTAVAIL')) return `${message}. A "listen" setting must name an address of this machine.`;
  const aboutFiles = /^(EACCES|EPERM|EROFS|ENOSPC|ENOTDIR|EEXIST|EISDIR|ENOENT)$/.test(codeOf(error) ?? '');
  return aboutFiles ? message : undefined;
}
