import { setTimeout as sleep } from 'node:timers/promises';
import type { Scheduler } from '@sidetone/timers';
import type { MemberListener, Membership } from '../ownership.js';
import { Client, persist, REQUEST_TIMEOUT, RETRY_DELAY, type ClientOptions } from './client.js';
import { FaultReport } from './fault-report.js';
import { assignmentsOf, planIn, protocolsOf } from './group-protocol.js';
import { errorTypeOf } from './kafkajs.js';
import type { Plan } from './plan.js';
import type { Tip } from './producer.js';

/** Milliseconds. The margin covers clocks that run at different rates, and a send that is under way. */
const HEARTBEAT_INTERVAL: number = 500;
const HEARTBEAT_TIMEOUT: number = 2000;
const MARGIN: number = 500;
const LEAVE_TIMEOUT: number = 1500;

export interface GroupOptions extends ClientOptions {
  /** Also the group's id. */
  readonly topic: string;
  readonly count: number;
  readonly sessionTimeout: number;
  readonly scheduler: Scheduler;
  /** Resolves once this process may join for the first time. */
  readonly prepare: (signal: AbortSignal) => Promise<unknown>;
}

/** One TAS in the consumer group. It consumes nothing: the group only says who is alive, and who owns what. */
export class Member implements Membership {
  confirmedUntil: number = -Infinity;
  private id: string = '';
  private generation: number = -1;
  private plan: Plan | undefined;
  /** The listener has had an assignment, and no expulsion since. */
  private assigned: boolean = false;
  /** When the last request was sent that found no rebalance under way. */
  private settledAt: number = -Infinity;
  private mustJoin: boolean = true;
  private joining: boolean = false;
  private draining: boolean = false;
  private readonly fenced: Record<number, number> = {};
  private readonly checkpoints: Map<number, Tip> = new Map();
  private wake: () => void = () => undefined;
  private leaving: Promise<void> | undefined;
  private readonly stopped: AbortController = new AbortController();
  /** A join blocks its connection for as long as the rebalance takes, and heartbeats must go on meanwhile. */
  private readonly joins: Client;
  private readonly heartbeats: Client;
  private readonly report: FaultReport;
  private readonly rebalanceTimeout: number;

  constructor(
    private readonly address: string,
    private readonly listener: MemberListener,
    private readonly options: GroupOptions,
  ) {
    this.joins = new Client(options);
    this.heartbeats = new Client(options);
    this.report = new FaultReport(options.logger, 'the consumer group cannot be reached, so no partition can move');
    this.rebalanceTimeout = 2 * options.sessionTimeout;
    for (const loop of [this.keepJoined(), this.keepAlive()]) {
      loop.catch((err: unknown) => {
        if (!this.stopped.signal.aborted) options.logger.error({ err }, 'the membership of the consumer group ended');
      });
    }
  }

  drain(): void {
    if (this.draining) return;
    this.draining = true;
    this.rejoin();
  }

  leave(): Promise<void> {
    return (this.leaving ??= this.sayGoodbye());
  }

  /** The log holds a later epoch than the one that the group gave out. */
  outranked(partition: number, epoch: number): void {
    this.fenced[partition] = Math.max(epoch, this.fenced[partition] ?? 0);
    this.rejoinIfOutranked();
  }

  checkpoint(partition: number, tip: Tip): void {
    this.checkpoints.set(partition, tip);
    this.wake();
  }

  private owns(partition: number): boolean {
    return this.plan?.owners[partition]?.id === this.id;
  }

  private rejoinIfOutranked(): void {
    if (this.plan?.owners.some(({ id, epoch }, each) => id === this.id && epoch < (this.fenced[each] ?? 0)))
      this.rejoin();
  }

  private rejoin(): void {
    this.mustJoin = true;
    this.wake();
  }

  private async keepJoined(): Promise<void> {
    const { signal } = this.stopped;
    const report = new FaultReport(this.options.logger, 'the consumer group does not take a join or a checkpoint yet');
    await this.options.prepare(signal);
    while (!signal.aborted) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      await persist(() => (this.mustJoin ? this.join() : this.commit(this.joins)), signal, report.note);
      if (!this.mustJoin && this.checkpoints.size === 0) await woken;
    }
  }

  private async join(): Promise<void> {
    const { topic: groupId, count, sessionTimeout, scheduler } = this.options;
    const { address, draining, plan, fenced, rebalanceTimeout } = this;
    const groupProtocols = protocolsOf(groupId, { address, sentAt: scheduler.now(), draining, plan, fenced });
    const request = { groupId, memberId: this.id, sessionTimeout, rebalanceTimeout, groupProtocols };
    const timeout = rebalanceTimeout + REQUEST_TIMEOUT;
    let { memberId } = request;
    this.mustJoin = false;
    this.joining = true;
    try {
      const joined = await this.joins.askCoordinator(groupId, (broker) => broker.joinGroup(request), timeout);
      const { generationId, leaderId } = joined;
      this.id = memberId = joined.memberId;
      this.generation = generationId;
      const sent = scheduler.now();
      const groupAssignment = leaderId === memberId ? assignmentsOf(groupId, count, joined, Date.now()) : [];
      const sync = { groupId, memberId, generationId, groupAssignment };
      const { memberAssignment } = await this.joins.askCoordinator(
        groupId,
        (broker) => broker.syncGroup(sync),
        timeout,
      );
      if (memberId === this.id && !this.leaving) this.adopt(planIn(memberAssignment), sent);
    } catch (error) {
      this.mustJoin = true;
      if (!this.heed(error, memberId)) throw error;
    } finally {
      this.joining = false;
    }
  }

  private adopt(plan: Plan, sent: number): void {
    const { logger } = this.options;
    const { generation, members, owners } = (this.plan = plan);
    this.confirm((this.settledAt = sent));
    if (!members.some(({ id }) => id === this.id)) {
      logger.error(`another TAS also advertises ${this.address}, so this one is idle. Check tas.cluster.advertise`);
      this.dispossess();
      return;
    }
    const partitions = [...owners.keys()].filter((partition) => this.owns(partition));
    logger.info({ generation, members: members.length, partitions }, 'the consumer group has assigned the partitions');
    this.assigned = true;
    this.rejoinIfOutranked();
    const addresses = members.map(({ address }) => address);
    this.tell(() =>
      this.listener.onAssignment({
        members: addresses,
        owners: owners.map(({ address, epoch }) => ({ address, epoch })),
      }),
    );
  }

  private async keepAlive(): Promise<void> {
    const interval = Math.min(HEARTBEAT_INTERVAL, this.options.sessionTimeout / 6);
    for (let answered = true; ; answered = this.id === '' || (await this.heartbeat())) {
      await sleep(answered ? interval : RETRY_DELAY, undefined, { signal: this.stopped.signal });
    }
  }

  private async heartbeat(): Promise<boolean> {
    const { topic: groupId, scheduler, logger } = this.options;
    const { id: memberId, generation, joining } = this;
    const request = { groupId, memberId, groupGenerationId: generation };
    const sent = scheduler.now();
    const current = (): boolean => memberId === this.id && generation === this.generation && !this.leaving;
    try {
      await this.heartbeats.askCoordinator(groupId, (broker) => broker.heartbeat(request), HEARTBEAT_TIMEOUT);
      if (current()) this.confirm(joining || this.mustJoin ? sent : (this.settledAt = sent));
    } catch (error) {
      if (!current()) return true;
      if (errorTypeOf(error) === 'REBALANCE_IN_PROGRESS') this.confirm(sent);
      if (!this.heed(error, memberId)) {
        this.report.note(error);
        return false;
      }
    }
    if (this.report.clear()) logger.info('the consumer group is reached again');
    return true;
  }

  /** The group drops a member that is silent for a session, and one that sits out a rebalance. */
  private confirm(sent: number): void {
    const until = Math.min(sent + this.options.sessionTimeout, this.settledAt + this.rebalanceTimeout);
    this.confirmedUntil = Math.max(this.confirmedUntil, until - MARGIN);
  }

  /** Acts on what the coordinator said of this member. False for any other fault, such as an outage. */
  private heed(error: unknown, memberId: string): boolean {
    const type = errorTypeOf(error);
    if (type === 'REBALANCE_IN_PROGRESS' || type === 'ILLEGAL_GENERATION') {
      if (!this.joining) this.rejoin();
      return true;
    }
    if (type !== 'UNKNOWN_MEMBER_ID') return false;
    if (memberId !== this.id || this.leaving) return true;
    this.options.logger.warn('the consumer group has dropped this TAS');
    this.id = '';
    this.confirmedUntil = -Infinity;
    this.dispossess();
    this.rejoin();
    return true;
  }

  private dispossess(): void {
    if (this.assigned) this.tell(() => this.listener.onExpelled());
    this.assigned = false;
  }

  private tell(notify: () => void): void {
    try {
      notify();
    } catch (err) {
      this.options.logger.error({ err }, 'a change of partitions could not be handled');
    }
  }

  /** Kafka takes a commit only from the current generation, so a checkpoint never points at a stale owner's record. */
  private async commit(client: Client): Promise<void> {
    const { topic: groupId } = this.options;
    const { id: memberId, plan } = this;
    const due = [...this.checkpoints];
    const partitions = due
      .filter(([partition, { epoch }]) => this.owns(partition) && plan?.owners[partition]?.epoch === epoch)
      .map(([partition, { offset }]) => ({ partition, offset: String(offset) }));
    const request = {
      groupId,
      memberId,
      groupGenerationId: plan?.generation ?? 0,
      topics: [{ topic: groupId, partitions }],
    };
    try {
      if (partitions.length > 0)
        await client.askCoordinator(groupId, (broker) => broker.offsetCommit(request), HEARTBEAT_TIMEOUT);
      for (const [partition, tip] of due)
        if (this.checkpoints.get(partition) === tip) this.checkpoints.delete(partition);
    } catch (error) {
      if (!this.heed(error, memberId)) throw error;
    }
  }

  private async sayGoodbye(): Promise<void> {
    const { topic: groupId, logger } = this.options;
    const request = { groupId, memberId: this.id };
    this.stopped.abort();
    this.confirmedUntil = -Infinity;
    this.wake();
    this.joins.close();
    const cutOff = setTimeout(() => this.heartbeats.close(), LEAVE_TIMEOUT);
    try {
      await this.commit(this.heartbeats).catch(() => undefined);
      if (request.memberId) await this.heartbeats.askCoordinator(groupId, (broker) => broker.leaveGroup(request));
    } catch (err) {
      logger.warn({ err }, 'the consumer group was not told that this TAS leaves, and will wait out its session');
    } finally {
      clearTimeout(cutOff);
      this.heartbeats.close();
    }
  }
}
