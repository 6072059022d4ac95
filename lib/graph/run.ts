// One run of a graph, from start to stop: its threads, and the generations that they walk.
import { socketOf } from '../eal/cpus';
import { native } from '../support/addon';
import type { Id, Pulse, RunDescription } from '../support/boundary';
import { requireDescriptors } from '../support/descriptors';
import { DpdkError } from '../support/errors';
import { raiseInliningBudget, skipStartupCompaction } from '../workarounds/v8-flags';
import type { Fault, ScriptMessage } from './events';
import { Generation } from './generation';
import { GUARD_DESCRIPTORS, reviveError } from './lcore/protocol';
import { LcoreThread } from './lcore/thread';
import { Watchdog } from './lcore/watchdog';
import {
  addStats,
  type GraphStats,
  type IdleMode,
  type IdleStats,
  type TrafficStats,
  type WalkTimes,
} from './stats';
import type { NamedNode } from './topology';

export interface RunPlan {
  /** The CPUs of each lcore. */
  lcores: number[][];
  idle: IdleMode;
  timeWalks: boolean;
  stallTimeout: number;
}

export interface RunListener {
  fault(fault: Fault): void;
  message(message: ScriptMessage): void;
  /** An lcore has ended, so the run must be stopped. */
  lost(fault: Fault): void;
}

const LEAST_LOAD_TIMEOUT = 15_000;

async function allOrFirstError<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** A worker's event loop, a module that it reads, and what an lcore sleeps on. */
const THREAD_DESCRIPTORS = 7;

export class Run {
  readonly #plan: RunPlan;
  readonly #nativePlan: RunDescription;
  readonly #listener: RunListener;
  readonly #threads: LcoreThread[] = [];
  /** The oldest first. There are two during an update. */
  readonly #generations: Generation[] = [];
  /** The node that each stalled lcore was in, if any. */
  readonly #stalls = new Map<number, string | undefined>();
  #watchdog: Watchdog | undefined;

  #nodes: readonly NamedNode[];
  /** What the generations that are gone counted, by lcore. */
  #past: TrafficStats[] = [];
  #walkTimes: WalkTimes[] | undefined;
  #idle: IdleStats[] = [];
  #startedAt: number | undefined;
  #stoppedAt: number | undefined;

  constructor(nodes: readonly NamedNode[], plan: RunPlan, listener: RunListener) {
    this.#nodes = nodes;
    this.#plan = plan;
    this.#listener = listener;
    const lcores = plan.lcores.map((cpus) => ({ cpus, socket: socketOf(cpus[0] ?? 0) }));
    this.#nativePlan = { ...plan, lcores };
  }

  /** No lcore walks until all are ready. On failure everything is given back. */
  async start(): Promise<void> {
    const generation = await this.#create(this.#nodes, new Set());
    try {
      this.#requireDescriptors(generation, THREAD_DESCRIPTORS, 'start');
      for (const lcore of this.#plan.lcores.keys())
        this.#threads.push(this.#spawn(generation, lcore));
      await this.#stage(generation);
    } catch (error) {
      await this.stop();
      throw error;
    }
    this.#startedAt = performance.now();
    this.#watch(generation);
    this.#threads.forEach((thread, lcore) => {
      thread.walk();
      void thread.ended.then((error) => {
        if (!error) return;
        const kind = this.#stalls.has(lcore) ? 'stalled' : 'died';
        this.#listener.lost({ kind, node: this.#stalls.get(lcore), lcore, count: 1, error });
      });
    });
  }

  async update(nodes: readonly NamedNode[], renewed: ReadonlySet<string>): Promise<void> {
    const old = this.#generations[0] as Generation;
    const next = await this.#create(nodes, renewed);
    this.#watch(next);
    try {
      this.#requireDescriptors(next, 0, 'update');
      await this.#stage(next);
    } catch (error) {
      await Promise.allSettled(this.#threads.map((thread) => thread.unstage()));
      await this.#retire(next, old);
      throw error;
    }
    const switched = allOrFirstError(this.#threads.map((thread) => thread.switched()));
    native().graphReplace(old.handle, next.handle, next.movesQueues);
    await switched;
    this.#nodes = nodes;
    await this.#retire(old, next);
  }

  async stop(): Promise<void> {
    const [current] = this.#generations;
    if (!current) return;
    native().graphRequestStop(current.handle);
    this.#stoppedAt = performance.now();
    this.#watch(current);
    for (const thread of this.#threads) thread.walk();
    await Promise.all(this.#threads.map((thread) => thread.ended));
    this.#watchdog?.stop();
    this.#walkTimes = this.#readWalkTimes();
    this.#idle = this.#readIdle();
    for (const generation of [...this.#generations]) await this.#retire(generation);
  }

  /** Posts to all of the lcores or, when one has too many messages waiting, to none. */
  post(node: string, data: unknown, lcore: number | undefined): boolean {
    if (this.#stoppedAt !== undefined) return false;
    const threads = this.#threads.filter((_, index) => index === (lcore ?? index));
    if (!threads.every((thread) => thread.hasRoomForMessage)) return false;
    for (const thread of threads) thread.post(node, data);
    return true;
  }

  /** Of the generation that is running. */
  get handle(): Id<'Graph'> | undefined {
    return this.#generations[0]?.handle;
  }

  get lcoreCount(): number {
    return this.#plan.lcores.length;
  }

  stats(): GraphStats {
    const names = this.#nodes.map((node) => node.name);
    const parts = [this.#past, ...this.#generations.map((generation) => generation.stats())];
    const walkTimes = this.#walkTimes ?? this.#readWalkTimes();
    const idle = this.#readIdle();
    const lcores = this.#plan.lcores.map((cpus, lcore) => ({
      cpus: [...cpus],
      idle: { ...(idle[lcore] as IdleStats) },
      ...addStats(
        names,
        parts.flatMap((part) => part[lcore] ?? []),
      ),
      ...(walkTimes && { walkMicros: { ...(walkTimes[lcore] as WalkTimes) } }),
    }));
    const end = this.#stoppedAt ?? performance.now();
    return { seconds: (end - (this.#startedAt ?? end)) / 1000, ...addStats(names, lcores), lcores };
  }

  #readIdle(): IdleStats[] {
    const [current] = this.#generations;
    if (!current) return this.#idle;
    return Array.from(native().graphPulses(current.handle), ({ reason, sleeps, asleep }) => ({
      mode: reason ? 'backoff' : this.#plan.idle,
      reason: reason || undefined,
      sleeps,
      asleep,
    }));
  }

  #readWalkTimes(): WalkTimes[] | undefined {
    const [current] = this.#generations;
    return this.#plan.timeWalks && current ? native().graphWalkTimes(current.handle) : undefined;
  }

  async #create(nodes: readonly NamedNode[], renewed: ReadonlySet<string>): Promise<Generation> {
    const generation = new Generation(nodes, this.#nativePlan);
    await generation.create(this.#generations[0], renewed);
    this.#generations.push(generation);

    return generation;
  }

  /** For all lcores at once, as one that checked only for itself could still be overtaken. */
  #requireDescriptors(generation: Generation, forThread: number, operation: string): void {
    const each = forThread + (generation.scripts.some(Boolean) ? GUARD_DESCRIPTORS : 0);
    requireDescriptors(each * this.lcoreCount, operation, 'setting up the lcores');
  }

  #spawn(generation: Generation, lcore: number): LcoreThread {
    const { stallTimeout } = this.#plan;
    skipStartupCompaction();
    return new LcoreThread(
      { graph: generation.handle, lcore, lcoreCount: this.lcoreCount, stallTimeout },
      {
        fault: (node, { kind, count, error }) =>
          this.#listener.fault({ kind, node, lcore, count, error: reviveError(error) }),
        message: (node, data) => this.#listener.message({ node, lcore, data }),
      },
    );
  }

  async #stage(generation: Generation): Promise<void> {
    const timeout = Math.max(LEAST_LOAD_TIMEOUT, 4 * this.#plan.stallTimeout);
    if (generation.scripts.some(Boolean)) raiseInliningBudget();
    if (this.#watchdog) this.#watchdog.patient = true;
    try {
      generation.counterNames = await allOrFirstError(
        this.#threads.map((thread) => thread.stage(generation.handle, generation.scripts, timeout)),
      );
    } finally {
      if (this.#watchdog) this.#watchdog.patient = false;
    }
  }

  /** Only scripts can stall an lcore, and so only they are watched. */
  #watch(generation: Generation): void {
    if (this.#watchdog || !generation.scripts.some(Boolean)) return;
    const { stallTimeout } = this.#plan;
    // A backlog of messages comes between two slices, so each message counts as one.
    const read = (): Pulse[] =>
      native()
        .graphPulses((this.#generations[0] as Generation).handle)
        .map((pulse, lcore) => ({
          ...pulse,
          slices: pulse.slices + (this.#threads[lcore]?.messagesTaken ?? 0),
        }));
    this.#watchdog = new Watchdog(stallTimeout, read, (lcore, script) => {
      const thread = this.#threads[lcore];
      if (!thread?.alive) return;
      const scripts = this.#generations.flatMap((each) => each.scripts);
      this.#stalls.set(lcore, scripts.find((request) => request?.id === script)?.node);
      const reason = `lcore ${lcore} made no progress for ${stallTimeout} ms, and was ended`;
      thread.terminate(
        new DpdkError(
          'ETIMEDOUT',
          'lcore',
          reason,
          'look for an endless loop, or raise stallTimeout',
        ),
      );
    });
  }

  async #retire(generation: Generation, survivor?: Generation): Promise<void> {
    const names = this.#nodes.map((node) => node.name);
    this.#past = generation
      .stats()
      .map((stats, lcore) => addStats(names, [stats, ...this.#past.slice(lcore, lcore + 1)]));
    this.#generations.splice(this.#generations.indexOf(generation), 1);
    await generation.close(survivor);
  }
}
