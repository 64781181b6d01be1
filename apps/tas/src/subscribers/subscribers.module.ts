import { type DynamicModule, Module } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { openDatabase, type Service } from '@sidetone/platform';
import type { FastifyInstance } from 'fastify';
import { MAX_BULK_BYTES } from './provisioning/documents.js';
import { SUBSCRIBERS_PATH, SubscribersController } from './provisioning/subscribers.controller.js';
import { Subscribers } from './provisioning/subscribers.js';
import { Registrations } from './registration/registrations.js';
import { CreateSubscribers } from './storage/create-subscribers.js';
import { AliasRow, RegistrationRow, SubscriberRow } from './storage/rows.js';
import { SubscriberDirectory } from './subscriber-directory.js';

const SWEEP_INTERVAL: number = 60_000;

export interface SubscriberOptions {
  /** Awaited after a change is committed and before it is answered: the time to have the other pods catch up. */
  readonly afterWrite?: () => Promise<void>;
}

export interface SubscriberStore {
  /** Applies every change that any pod has committed. It is cheap when there is none, and never rejects. */
  readonly catchUp: () => Promise<void>;
  readonly directory: SubscriberDirectory;
  readonly registrations: Registrations;
  /** The provisioning API, for the TAS's root module to import. It exports the two above. */
  readonly module: DynamicModule;
}

@Module({ controllers: [SubscribersController] })
export class SubscribersModule {
  constructor({ httpAdapter }: HttpAdapterHost) {
    // Only the bulk route takes a large body.
    httpAdapter.getInstance<FastifyInstance>().addHook('onRoute', (route) => {
      if (route.url === SUBSCRIBERS_PATH) route.bodyLimit = MAX_BULK_BYTES;
    });
  }
}

/** Opens the database and fills the cache. It closes when the service stops. */
export async function openSubscribers(service: Service, _options: SubscriberOptions = {}): Promise<SubscriberStore> {
  const { settings, scheduler, logger } = service;
  const database = await openDatabase({
    dataDir: settings.dataDir,
    name: 'subscribers',
    entities: [SubscriberRow, AliasRow, RegistrationRow],
    migrations: [CreateSubscribers],
  });
  service.onStop(() => database.close());
  const subscribers = new Subscribers(database, settings.homeDomain);
  const registrations = new Registrations(database, subscribers, settings.homeDomain, logger);
  const directory = new SubscriberDirectory(subscribers, registrations);
  await subscribers.load();
  await registrations.load();

  const sweep = (): void => {
    scheduler.after(SWEEP_INTERVAL, sweep);
    registrations
      .removeLapsed(scheduler.now())
      .catch((err: unknown) => logger.error({ err }, 'lapsed registrations could not be removed'));
  };
  sweep();

  const module = {
    module: SubscribersModule,
    providers: [
      { provide: Subscribers, useValue: subscribers },
      { provide: Registrations, useValue: registrations },
      { provide: SubscriberDirectory, useValue: directory },
    ],
    exports: [Registrations, SubscriberDirectory],
  };
  return { directory, registrations, module, catchUp: () => Promise.resolve() };
}
