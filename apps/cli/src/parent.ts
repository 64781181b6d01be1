/** What a service tells `up` over their channel. */
export type Report = { readonly started: true } | { readonly failed: string };

export function reportToParent(report: Report, then: () => void = (): void => undefined): void {
  if (process.connected) process.send?.(report, then);
  else then();
}

/** The launcher and `up` hold a channel to their child, which closes however they die. SIGINT skips a drain. */
export function stopWithParent(): void {
  if (!process.send) return;
  const stop = (): void => void process.kill(process.pid, 'SIGINT');
  if (!process.connected) stop();
  process.on('disconnect', stop);
  process.channel?.unref();
}
