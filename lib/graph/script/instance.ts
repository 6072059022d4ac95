// One script on one lcore.
import { unpack, type Closable } from '../../eal/hand-over';
import type { Edge } from '../../packet/packet';
import { native } from '../../support/addon';
import * as check from '../../support/check';
import type { FaultReport, ScriptRequest } from '../lcore/protocol';
import type { Burst, Counter, Lifecycle, PacketHandler, ScriptContext } from './define';
import { driveBursts, drivePackets, drivePolls } from './drivers';
import { Faults } from './faults';
import { loadDefault, type Guard } from './load';
import { LoopQueues } from './loop-queues';
import { registerField, registerFlag } from './mbuf-fields';
import { FIRST_EDGE, MAX_COUNTERS, Table } from './table';

export interface Host {
  lcore: number;
  lcoreCount: number;
  guard: Guard;
  post(node: string, data: unknown): boolean;
  fault(node: string, report: FaultReport): void;
}

interface Module {
  edges: string[];
  counters: string[];
  options(given: unknown): unknown;
  setup(context: object): unknown;
}

type Handlers = Lifecycle & {
  packet?: PacketHandler;
  burst?: (burst: Burst) => unknown;
  poll?: () => unknown;
};

function checkFunction(name: string, value: unknown): (...args: unknown[]) => unknown {
  if (typeof value !== 'function') throw check.wrongType(name, 'a function', value);
  return value as (...args: unknown[]) => unknown;
}

function checkModule(exported: unknown, isLoop: boolean): Module {
  if (typeof (exported as Partial<Module> | undefined)?.setup !== 'function') {
    throw check.wrongType(
      'the default export',
      `made by ${isLoop ? 'defineLoop' : 'defineNode'}()`,
      exported,
    );
  }
  const keys = ['counters', 'options', 'setup', ...(isLoop ? [] : ['edges'])];
  const module = check.options('the module', exported, keys);
  return {
    edges: isLoop ? [] : check.list('edges', module.edges, check.string, 1),
    counters: check.list('counters', module.counters ?? [], check.string, 0, MAX_COUNTERS),
    options: check.optional(checkFunction, 'options', module.options) ?? ((given) => given),
    setup: checkFunction('setup', module.setup).bind(exported),
  };
}

/** Numbers the module's edges as the graph does. No labels stands for `next` as one name. */
function numberEdges(declared: string[], labels: string[] | undefined): Record<string, Edge> {
  const wired = labels ?? (declared.length === 1 ? declared : []);
  const list = declared.map(check.show).join(', ');
  const extra = wired.find((label) => !declared.includes(label));
  if (extra !== undefined)
    throw new TypeError(`next has ${check.show(extra)}, but the module's edges are ${list}`);
  const missing = declared.find((edge) => !wired.includes(edge));
  if (missing !== undefined)
    throw new TypeError(`next lacks ${check.show(missing)}; the module's edges are ${list}`);
  return Object.freeze(
    Object.fromEntries(wired.map((label, index) => [label, (FIRST_EDGE + index) as Edge])),
  );
}

function checkHandlers(result: unknown, { source }: ScriptRequest): Handlers {
  const name = 'the result of setup';
  const given = typeof result === 'function' ? { [source ? 'poll' : 'packet']: result } : result;
  const handlers = check.options(name, given, ['packet', 'burst', 'poll', 'message', 'teardown']);
  for (const [key, value] of Object.entries(handlers)) check.optional(checkFunction, key, value);
  const kinds = (['packet', 'burst', 'poll'] as const).filter((kind) => handlers[kind]);
  if (kinds.length !== 1)
    throw new TypeError(`${name} must have exactly one of packet, burst and poll`);
  if (source !== (kinds[0] === 'poll')) {
    throw new TypeError(
      source
        ? 'a source needs a poll handler'
        : 'a poll handler needs source: true in nodes.script()',
    );
  }
  return handlers as Handlers;
}

class TableCounter implements Counter {
  readonly #cells: Float64Array;
  readonly #index: number;

  constructor(cells: Float64Array, index: number) {
    this.#cells = cells;
    this.#index = index;
  }

  add(amount = 1): void {
    if (!Number.isFinite(amount)) throw check.wrongType('amount', 'a finite number', amount);
    (this.#cells[this.#index] as number) += amount;
  }
}

export class ScriptInstance {
  private constructor(
    readonly id: number,
    readonly node: string,
    readonly counterNames: string[],
    private readonly handlers: Lifecycle,
    private readonly faults: Faults,
    private readonly shared: Closable[],
  ) {}

  /** Loads the module, runs its setup, and makes the result known to the addon. */
  static async create(request: ScriptRequest, host: Host): Promise<ScriptInstance> {
    const shared: Closable[] = [];
    try {
      const options = unpack(request.options, shared);
      return await ScriptInstance.#setUp(request, options, host, shared);
    } catch (error) {
      for (const object of shared) object.close();
      throw error;
    }
  }

  static async #setUp(
    request: ScriptRequest,
    options: unknown,
    host: Host,
    shared: Closable[],
  ): Promise<ScriptInstance> {
    const { id, node, loop } = request;
    const module = checkModule(
      await loadDefault(request.path, request.version, host.guard),
      !!loop,
    );
    const edges = loop ? {} : numberEdges(module.edges, request.edges);
    const table = new Table(Object.keys(edges).length);
    const queues =
      loop &&
      new LoopQueues(
        table,
        loop.rx.filter(({ lcore }) => lcore === host.lcore),
        loop.tx,
      );
    const counters = module.counters.map(
      (name, index) => [name, new TableCounter(table.counters, index)] as const,
    );

    const context: ScriptContext<unknown, string> = {
      options: host.guard(() => module.options(options)),
      counters: Object.freeze(Object.fromEntries(counters)),
      lcore: host.lcore,
      lcoreCount: host.lcoreCount,
      allocate: (length) => table.allocate(length),
      post: (data) => host.post(node, data),
      field: ((name: string, size: number) =>
        registerField(table, name, size)) as ScriptContext['field'],
      flag: (name) => registerFlag(table, name),
    };
    const own = queues ? { rx: queues.rx, tx: queues.tx } : { edges };
    const handlers = checkHandlers(
      await host.guard(() => module.setup({ ...context, ...own })),
      request,
    );

    const faults = new Faults((report) => host.fault(node, report));
    const { packet, burst, poll } = handlers;
    const run = packet
      ? drivePackets(table, packet.bind(handlers), faults)
      : burst
        ? driveBursts(table, burst.bind(handlers), faults)
        : drivePolls(
            table,
            (poll as () => unknown).bind(handlers),
            faults,
            queues?.endTurn.bind(queues),
          );
    native().scriptOpen(id, table.memory, run);
    return new ScriptInstance(id, node, module.counters, handlers, faults, shared);
  }

  deliver(data: unknown): void {
    try {
      if (!this.handlers.message)
        throw new TypeError('a message came for a script with no message handler');
      this.faults.watch(this.handlers.message(data));
    } catch (error) {
      this.faults.threw(error);
    }
  }

  async teardown(): Promise<void> {
    try {
      await this.handlers.teardown?.();
    } catch (error) {
      this.faults.threw(error);
    }
    for (const object of this.shared) object.close();
    this.faults.flush();
  }

  /** For when the lcore goes on without it. */
  discard(): Promise<void> {
    native().scriptClose(this.id);
    return this.teardown();
  }
}
