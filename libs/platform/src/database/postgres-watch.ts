import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Logger } from '../logger.js';
import { type PostgresSessions, reasonOf } from './postgres-sessions.js';

/** In milliseconds. */
const BEAT: number = 500;
/** Beats are counted and not timed, so that a pause of this process is not taken for one of the server. */
const MAX_SILENT_BEATS: number = 6;
const BEATS_PER_POLL: number = 10;

/** The connection that hears of changes, and finds out when the server is gone, frozen or back. */
export class PostgresWatch {
  /** With the notification's payload, or without one when a notification may have been missed. */
  onWake: (payload?: string) => void = () => undefined;
  private closed: boolean = false;

  constructor(
    private readonly sessions: PostgresSessions,
    private readonly channel: string,
    private readonly logger: Logger,
  ) {}

  /** Rejects if the first connection fails. */
  async start(): Promise<void> {
    void this.watch(await this.listen());
  }

  /** The connection itself ends with the sessions. */
  close(): void {
    this.closed = true;
  }

  private async listen(): Promise<pg.Client> {
    const client = this.sessions.newClient();
    client.on('error', () => undefined).on('notification', ({ payload }) => this.onWake(payload));
    try {
      await client.connect();
      await client.query(`LISTEN ${this.channel}`);
      return client;
    } catch (error) {
      void client.end();
      throw error;
    }
  }

  private async watch(first: pg.Client): Promise<void> {
    const database = this.sessions.description;
    let client: pg.Client | undefined = first;
    for (;;) {
      const reason = await this.untilLost(client);
      if (this.closed) return;
      this.sessions.suspend(reason);
      this.logger.warn({ database, reason }, 'the database is unavailable: calls go on from memory, writes get 503');
      client = await this.reconnect();
      if (!client) return;
      this.sessions.resume();
      this.logger.info({ database }, 'the database is available again');
      this.onWake();
    }
  }

  private untilLost(client: pg.Client): Promise<string> {
    return new Promise((resolve) => {
      let beats = 0;
      let silent = 0;
      const lost = (cause: unknown): void => {
        clearInterval(timer);
        resolve(reasonOf(cause));
      };
      const timer = setInterval(() => {
        if (++beats % BEATS_PER_POLL === 0) this.onWake();
        if (silent === MAX_SILENT_BEATS) lost(`no answer for ${(BEAT * MAX_SILENT_BEATS) / 1000} s`);
        else if (silent++ === 0) client.query('SELECT 1').then(() => (silent = 0), lost);
      }, BEAT).unref();
      client.once('error', lost);
    });
  }

  private async reconnect(): Promise<pg.Client | undefined> {
    while (!this.closed) {
      try {
        return await this.listen().then((client) => (this.closed ? undefined : client));
      } catch (error) {
        // The cause may change, as from a restart to a password that is no longer right.
        this.sessions.suspend(reasonOf(error));
        await sleep(BEAT, undefined, { ref: false });
      }
    }
    return undefined;
  }
}
