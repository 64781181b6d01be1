import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { DynamicModule, Type } from '@nestjs/common';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { Registry } from 'prom-client';
import { formatAddress, localAddress } from './address.js';
import { createAdminServer, type AdminServerOptions } from './http/admin-server.js';
import { createLogger, type Logger } from './logger.js';
import { Readiness } from './readiness.js';
import { RealTimeScheduler } from './real-time-scheduler.js';
import type { ServiceName, Settings } from './settings/schema.js';

/** How long a request in progress may hold up a stop, in milliseconds. */
const REQUEST_GRACE: number = 2000;

export interface AdminServer {
  readonly app: NestFastifyApplication;
  /** As in `http://127.0.0.1:8081`. */
  readonly url: string;
}

/** Hands work over to other processes. `signal` is aborted when the service stops waiting for it. */
export type DrainAction = (signal: AbortSignal) => Promise<void>;

/** What every service has. Nest providers can inject it by this class. */
export class Service {
  readonly logger: Logger;
  readonly scheduler: RealTimeScheduler;
  readonly metrics: Registry = new Registry();
  readonly readiness: Readiness = new Readiness();
  private readonly stopActions: (() => unknown)[] = [];
  private readonly drainActions: DrainAction[] = [];
  private readonly drainOver: AbortController = new AbortController();
  private drained: Promise<void> | undefined;
  private stopping: Promise<void> | undefined;
  private phase: 'draining' | 'stopping' | undefined;

  constructor(
    readonly name: ServiceName,
    readonly settings: Settings,
  ) {
    this.logger = createLogger(name, settings.logLevel);
    this.scheduler = new RealTimeScheduler(this.logger);
    this.readiness.add('process', () => this.phase);
  }

  /** True from the moment that it is told to drain or to stop. */
  get draining(): boolean {
    return this.phase !== undefined;
  }

  /** Actions run side by side, before the stop actions. A stop may come without them. */
  onDrain(action: DrainAction): void {
    this.drainActions.push(action);
  }

  /** Actions run one at a time, the last added first. */
  onStop(action: () => unknown): void {
    this.stopActions.push(action);
  }

  /**
   * Boots the module on the service's HTTP port, where each of its routes needs the admin token without any guard.
   * Do this last, since `/readyz` answers from here on.
   */
  async listen(module: DynamicModule | Type, options: AdminServerOptions = {}): Promise<AdminServer> {
    const { httpListen, httpPort } = this.settings[this.name];
    const app = await createAdminServer(this, module, options);
    const server = app.getHttpServer();
    this.onStop(async () => {
      const cutOff = setTimeout(() => server.closeAllConnections(), REQUEST_GRACE);
      await app.close().finally(() => clearTimeout(cutOff));
    });
    await app.listen(httpPort, httpListen);
    const { port } = server.address() as AddressInfo;
    return { app, url: `http://${formatAddress(localAddress(httpListen, port))}` };
  }

  /** Readiness falls at once. Resolves when the drain actions have, after `drainSeconds`, or on `stop`. */
  drain(): Promise<void> {
    this.phase ??= 'draining';
    return (this.drained ??= this.runDrainActions());
  }

  stop(): Promise<void> {
    this.phase = 'stopping';
    this.drainOver.abort();
    return (this.stopping ??= this.runStopActions());
  }

  private async runDrainActions(): Promise<void> {
    const { signal } = this.drainOver;
    const { drainSeconds } = this.settings;
    if (signal.aborted || drainSeconds === 0) return;
    const deadline = this.scheduler.after(1000 * drainSeconds, () => {
      this.logger.warn({ drainSeconds }, 'the drain did not finish in time');
      this.drainOver.abort();
    });
    const run = async (action: DrainAction): Promise<void> => {
      try {
        await action(signal);
      } catch (err) {
        if (!signal.aborted) this.logger.error({ err }, 'a step of the drain failed');
      }
    };
    await Promise.race([once(signal, 'abort'), Promise.all(this.drainActions.map(run))]);
    deadline.cancel();
  }

  private async runStopActions(): Promise<void> {
    for (let action = this.stopActions.pop(); action; action = this.stopActions.pop()) {
      try {
        await action();
      } catch (err) {
        this.logger.error({ err }, 'a step of the shutdown failed');
      }
    }
    this.scheduler.stop();
  }
}

/** Where a process on this machine reaches the probes and the admin API of a service. */
export function adminUrl(settings: Settings, name: ServiceName): string {
  const { httpListen, httpPort } = settings[name];
  return `http://${formatAddress(localAddress(httpListen, httpPort))}`;
}
