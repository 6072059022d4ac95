// Chooses between the driver and the software engine. A NIC acts before software sees a packet, so
// priorities could not hold across the two: all the rules of one side of a port are in one engine.
import { constants } from 'node:os';
import { driverNamed } from '../ethdev/drivers/table';
import { requireNoBond } from '../ethdev/membership';
import { deviceOf } from '../ethdev/port';
import { native } from '../support/addon';
import type { FlowRefusal } from '../support/boundary';
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';
import { sideOf, type Batch, type Side } from './batch';
import { change } from './changes';
import { type Flow, type FlowEngine } from './flow';
import { flowError, toFlowError, valueOf, type FlowError } from './flow-error';
import { misreading } from './misread';
import type { InDriver, Store } from './store';

/** `'auto'` takes the driver where it can, and the software engine where it cannot. */
export type FlowEngineChoice = FlowEngine | 'auto';

const { ENOTSUP } = constants.errno;

export function checkEngine(engine: unknown): FlowEngineChoice {
  return check.oneOf('engine', engine ?? 'auto', ['auto', 'hardware', 'software']);
}

export class Placement {
  constructor(private readonly store: Store) {}

  /** The engine that has rules of this side, if either has. */
  engineOn(side: Side): FlowEngine | undefined {
    const { store } = this;
    if (side === 'ingress' && store.isolation) return store.isolation.engine;
    if (native().softwareState(store.handle)[side] > 0) return 'software';
    for (const { packed } of store.driver.values()) if (sideOf(packed) === side) return 'hardware';
    return [...store.driverTables.values()].includes(side) ? 'hardware' : undefined;
  }

  /** Whether to try the driver. Throws when it was asked for and is ruled out. */
  triesDriver(side: Side, choice: FlowEngineChoice, operation: string): boolean {
    const { port } = this.store;
    requireNoBond(port, operation);
    const inSoftware = this.engineOn(side) === 'software';
    if (choice !== 'hardware') return choice === 'auto' && port.started && !inSoftware;
    if (!port.started) {
      throw flowError(
        'ENETDOWN',
        operation,
        `${port[INTERNAL].label} is not started`,
        'await port.start() first',
      );
    }
    if (!inSoftware) return true;
    const reason = `the ${side} rules of ${port[INTERNAL].label} are in software, and priorities cannot hold across engines`;
    throw flowError('EBUSY', operation, reason, "destroy those first, or use the engine 'auto'");
  }

  async validate(batch: Batch, choice: FlowEngineChoice): Promise<void> {
    const { handle } = this.store;
    const side = sideOf(batch.bytes);
    if (choice === 'hardware') await this.#requireDriverSupport(batch);
    const tries = this.triesDriver(side, choice, 'validate');
    const soft =
      choice === 'hardware' || this.#pinned(side)
        ? undefined
        : await native().softwareValidate(handle, batch.bytes);
    if (soft && !soft.failure) return;
    const hard = tries
      ? (this.#distrust(batch.bytes, choice) ??
        (await this.store.ask((api) => api.driverValidate(handle, batch.bytes))))
      : undefined;
    // For a rule that only the driver might take, its word is all there is.
    if (hard && !hard.failure && (!soft || soft.failure?.code === ENOTSUP)) return;
    const failure = soft?.failure ?? hard?.failure;
    if (failure) throw batch.error(failure, 0);
    this.#requireMovable(side);
  }

  /** All or none. */
  async create(batch: Batch, choice: FlowEngineChoice): Promise<Flow[]> {
    const { store } = this;
    const ids = new Map<number, number>();
    const forSoftware: Side[] = [];
    if (choice === 'hardware' && batch.length > 0) await this.#requireDriverSupport(batch);
    try {
      for (const side of batch.sides) {
        if (
          !this.triesDriver(side, choice, 'create') ||
          !(await this.#createInDriver(batch, side, choice, ids))
        ) {
          forSoftware.push(side);
        }
      }
      const slots = forSoftware.length > 0 ? await this.#createInSoftware(batch, forSoftware) : [];
      let next = 0;
      return Array.from({ length: batch.length }, (_, index) => {
        const id = ids.size > 0 ? ids.get(index) : undefined;
        if (id === undefined)
          return store.keepInSoftware(store.newFlow('software'), slots[next++] as number);
        const packed = new Uint8Array(batch.at(index));
        return store.keepInDriver(id, {
          flow: store.newFlow('hardware'),
          packed,
          pinned: choice === 'hardware',
        });
      });
    } catch (error) {
      for (const id of ids.values())
        await this.store.ask((api) => api.driverDestroy(store.handle, id));
      throw error;
    }
  }

  async isolate(on: boolean, choice: FlowEngineChoice): Promise<void> {
    const { store } = this;
    const { handle, isolation } = store;
    requireNoBond(store.port, 'isolate');
    if (!on && isolation)
      valueOf(
        await (isolation.engine === 'software'
          ? change((api) => api.softwareIsolate(handle, false))
          : this.store.ask((api) => api.driverIsolate(handle, false))),
      );
    if (!on) store.isolation = undefined;
    if (!on || (isolation && (choice === 'auto' || choice === isolation.engine))) return;

    // A driver may want this before the port is started. A virtual one says yes and does nothing.
    const { isNic = deviceOf(store.port).physical, sharesWithKernel = false } =
      driverNamed(store.port.info.driver) ?? {};
    // In software it would drop what is meant for the kernel.
    const pinned = choice === 'hardware' || (choice === 'auto' && sharesWithKernel);
    const inSoftware = this.engineOn('ingress') === 'software';
    if (inSoftware && choice === 'hardware') this.triesDriver('ingress', choice, 'isolate');
    if (inSoftware && pinned) throw this.#sharedError('isolate', 'has ingress rules in software');
    const tries = pinned || (choice === 'auto' && isNic && !inSoftware);
    const attempt = tries
      ? await this.store.ask((api) => api.driverIsolate(handle, true))
      : undefined;
    if (attempt && (!attempt.failure || pinned)) {
      valueOf(attempt);
      store.isolation = { engine: 'hardware', pinned };
      return;
    }
    await this.moveToSoftware('ingress');
    valueOf(await change((api) => api.softwareIsolate(handle, true)));
    store.isolation = { engine: 'software', pinned: false };
  }

  /** Each rule is in the software engine before it leaves the driver, so no packet misses it. */
  async moveToSoftware(side: Side): Promise<void> {
    const { store } = this;
    if (this.engineOn(side) !== 'hardware') return;
    this.#requireMovable(side);
    const { handle } = store;
    const moving = store.inDriverOn(side);
    const added = await change((api) =>
      api.softwareAdd(handle, Buffer.concat(moving.map(([, { packed }]) => packed))),
    );
    if (added.failure) {
      const [, stuck] = moving[added.failure.rule] ?? [];
      throw toFlowError(
        added.failure,
        stuck?.packed,
        `flow ${stuck?.flow.id}, which would have to move to software too`,
      );
    }
    if (side === 'ingress' && store.isolation) {
      valueOf(await change((api) => api.softwareIsolate(handle, true)));
      try {
        valueOf(await this.store.ask((api) => api.driverIsolate(handle, false)));
      } catch (error) {
        // An isolated driver without its rules would give the software engine nothing.
        await change((api) => api.softwareIsolate(handle, false));
        await change((api) => api.softwareRemove(handle, added.value));
        throw error;
      }
      store.isolation.engine = 'software';
    }
    for (const [index, [id, entry]] of moving.entries())
      await this.#leaveDriver(id, entry, added.value[index] as number);
  }

  #sharedError(operation: string, obstacle: string): FlowError {
    const { label } = this.store.port[INTERNAL];
    const reason = `${label} ${obstacle}, and only isolation in its driver leaves the kernel its traffic`;
    const remedy = 'isolate the port, then start it, and then create rules that its driver takes';
    return flowError('EBUSY', operation, reason, remedy);
  }

  async #leaveDriver(id: number, { flow }: InDriver, slot: number): Promise<void> {
    const { store } = this;
    const count = await store.countOf(flow);
    await this.store.ask((api) => api.driverDestroy(store.handle, id));
    if (count) store.carried.set(flow, count);
    store.driver.delete(id);
    store.size--;
    store.keepInSoftware(flow, slot);
  }

  /** That the driver cannot do it says more than that other rules are in the way. */
  async #requireDriverSupport(batch: Batch): Promise<void> {
    if (!this.store.port.started || this.engineOn(sideOf(batch.bytes)) !== 'software') return;
    const { failure } = await this.store.ask((api) =>
      api.driverValidate(this.store.handle, batch.at(0)),
    );
    if (failure) throw batch.error(failure, 0);
  }

  /** Whoever asks for the hardware gets the driver's reading of a rule. */
  #distrust(rule: Uint8Array, choice: FlowEngineChoice): { failure: FlowRefusal } | undefined {
    const failure = choice === 'auto' ? misreading(this.store.port, rule) : undefined;
    return failure && { failure };
  }

  #pinned(side: Side): boolean {
    const { store } = this;
    return (
      (side === 'ingress' && store.isolation?.pinned) ||
      [...store.driverTables.values()].includes(side) ||
      store.inDriverOn(side).some(([, { pinned }]) => pinned)
    );
  }

  #requireMovable(side: Side): void {
    if (!this.#pinned(side)) return;
    const { isolation, port } = this.store;
    if (side === 'ingress' && isolation && driverNamed(port.info.driver)?.sharesWithKernel)
      throw this.#sharedError('create', 'cannot have rules in software while it is isolated');
    const reason = `${this.store.port[INTERNAL].label} has ${side} rules that must stay in hardware, and priorities cannot hold across engines`;
    throw flowError(
      'EBUSY',
      'create',
      reason,
      "create those with the engine 'auto', or destroy them first",
    );
  }

  /** Only creating tells: net_tap can pass validation and then fail. Returns false to fall back. */
  async #createInDriver(
    batch: Batch,
    side: Side,
    choice: FlowEngineChoice,
    ids: Map<number, number>,
  ): Promise<boolean> {
    const { handle } = this.store;
    // Most virtual drivers refuse the first, and a long batch then need not be sorted.
    const indexes = batch.sides.size === 1 ? { length: batch.length } : batch.indexesOn(side);
    const indexAt = (n: number): number => (Array.isArray(indexes) ? (indexes[n] as number) : n);
    for (let n = 0; n < indexes.length; n++) {
      const rule = batch.at(indexAt(n));
      const attempt =
        this.#distrust(rule, choice) ??
        (await this.store.ask((api) => api.driverCreate(handle, rule)));
      if (!attempt.failure) {
        ids.set(indexAt(n), attempt.value);
        continue;
      }
      if (choice === 'hardware' || this.#pinned(side))
        throw batch.error(attempt.failure, indexAt(n));
      while (n-- > 0) {
        await this.store.ask((api) => api.driverDestroy(handle, ids.get(indexAt(n)) as number));
        ids.delete(indexAt(n));
      }
      return false;
    }
    return true;
  }

  async #createInSoftware(batch: Batch, sides: Side[]): Promise<Uint32Array> {
    const { handle } = this.store;
    const indexes = sides.length < batch.sides.size ? batch.indexesOn(sides[0] as Side) : undefined;
    const bytes = indexes ? Buffer.concat(indexes.map((index) => batch.at(index))) : batch.bytes;
    const refuse = (failure: FlowRefusal): never => {
      throw batch.error(failure, indexes?.[failure.rule] ?? failure.rule);
    };
    for (const side of sides) {
      if (this.engineOn(side) !== 'hardware') continue;
      // A rule that neither can take must not move the others.
      const { failure } = await native().softwareValidate(handle, bytes);
      if (failure) refuse(failure);
      await this.moveToSoftware(side);
    }
    const added = await change((api) => api.softwareAdd(handle, bytes));
    return added.failure ? refuse(added.failure) : added.value;
  }
}
