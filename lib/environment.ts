// The Eal class: the root object, which joins the EAL to the ports and pools that it owns.
import { EventEmitter } from 'node:events';
import { settingsFromArgv } from './eal/argv';
import { resolveLcores, type EalLcore } from './eal/lcores';
import { discardLog, forwardLog, type LogEvent } from './eal/log';
import { joinRuntime, type EalInfo } from './eal/runtime';
import { Session } from './eal/session';
import { settingsFromOptions, type EalOptions, type EalSettings } from './eal/settings';
import { needsOf } from './ethdev/addressing';
import { planBond, type Bond } from './ethdev/bond';
import type { BondOptions } from './ethdev/bond-types';
import { noPortsError } from './ethdev/pci';
import { watchPools } from './ethdev/pool-watch';
import { Port } from './ethdev/port';
import { checkDevice, checkDevices, probe } from './ethdev/probe';
import { serveInspection } from './inspect/attach/server';
import { serveTelemetry } from './inspect/telemetry';
import { Mempool } from './mbuf/mempool';
import * as check from './support/check';
import { closedError, DpdkError } from './support/errors';
import { noConstructor, guardClass } from './support/guard';
import { INTERNAL } from './support/internal';
import { TaskQueue } from './support/task-queue';
import { workarounds } from './workarounds/table';

/** The events of an `Eal`. */
export interface EalEvents {
  /** DPDK logged a line at `logLevel` or a more severe one. */
  log: [event: LogEvent];
}

/** DPDK's Environment Abstraction Layer. One is open at a time, and owns everything made under it. */
export class Eal extends EventEmitter<EalEvents> implements AsyncDisposable {
  /** How DPDK was started. */
  readonly info: EalInfo;
  readonly #session: Session;
  readonly #probes = new TaskQueue();
  readonly #flushLog: () => void;

  static {
    guardClass(this, (object) => #session in object, ['close']);
  }

  /** Starts DPDK, or joins it if an earlier Eal did, and adds the devices: all of them or none. */
  static init(options?: EalOptions): Promise<Eal>;
  /** Starts or joins DPDK from EAL arguments, with `defaults` for what they leave unsaid. */
  static init(argv: readonly string[], defaults?: EalOptions): Promise<Eal>;
  static async init(first: unknown = {}, defaults: unknown = {}): Promise<Eal> {
    const settings = Array.isArray(first)
      ? settingsFromArgv(first, settingsFromOptions('defaults', defaults))
      : settingsFromOptions('options', first);
    const lcores = Object.freeze(resolveLcores(settings.lcores, settings.mainLcore));
    const devices = await checkDevices(settings);

    // Reads the switch before any of DPDK's threads can, and warns of a wrong name in it.
    workarounds();
    const session = await Session.open(lcores);
    try {
      if (settings.passed.has('--telemetry')) serveTelemetry();
      const info = await joinRuntime(settings, needsOf(devices, settings));
      for (const device of devices) await probe(device);
      session.cyclesPerSecond = info.cyclesPerSecond;
      session.ready = true;
      watchPools(session);
      if (settings.inspect) await serveInspection(session);
      return new Eal(INTERNAL, session, info, settings);
    } catch (error) {
      await session.close(() => Promise.resolve(), discardLog);
      throw error;
    }
  }

  private constructor(key: symbol, session: Session, info: EalInfo, settings: EalSettings) {
    super();
    if (key !== INTERNAL) throw noConstructor('Eal', 'use await Eal.init()');
    this.info = info;
    this.#session = session;
    const levels = [settings.logLevel, ...settings.logRules.map((rule) => rule.level)];
    this.#flushLog = forwardLog(levels, (event) => this.emit('log', event));
  }

  /** The open ports, by id. */
  get ports(): Port[] {
    return this.#session.all(Port).sort((a, b) => a.id - b.id);
  }

  /** The open pools, those that ports and generators made for themselves included. */
  get pools(): Mempool[] {
    return this.#session.all(Mempool);
  }

  /** The lcores of the EAL arguments, or else one for each CPU that the process may use. */
  get lcores(): readonly EalLcore[] {
    return this.#session.lcores;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#session.closing;
  }

  /** The port with this id or device name. Throws ENODEV, saying why, when there is none. */
  port(idOrName: number | string): Port {
    this.#requireOpen('port');
    if (typeof idOrName !== 'number' && typeof idOrName !== 'string') {
      throw check.wrongType('idOrName', 'a number or a string', idOrName);
    }
    const { ports } = this;
    const port = ports.find(({ id, name }) => id === idOrName || name === idOrName);
    if (port) return port;
    if (ports.length === 0) throw noPortsError('port', false);
    const known = ports.map(({ id, name }) => `${id} (${name})`).join(', ');
    const reason = `there is no port ${check.show(idOrName)}`;
    throw new DpdkError('ENODEV', 'port', reason, `use one of ${known}`);
  }

  /** Hot-plugs a virtual device or a NIC (`rte_dev_probe`). Closing its ports removes it again. */
  async addDevice(devargs: string): Promise<Port[]> {
    this.#requireOpen('addDevice');
    check.string('devargs', devargs);
    return this.#probes.run(async () => probe(await checkDevice(devargs, this.ports)));
  }

  /** Makes one port of several, with DPDK's bonding driver. It stops those that are running. */
  async bond(ports: readonly Port[], options: BondOptions): Promise<Bond> {
    this.#requireOpen('bond');
    const make = planBond(ports, options);
    return this.#probes.run(() => make(this.ports));
  }

  /** Stops and closes every graph, port, pool, ring and table. `Eal.init` then works again. */
  close(): Promise<void> {
    return this.#session.close(() => this.#probes.run(() => undefined), this.#flushLog);
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #requireOpen(operation: string): void {
    if (this.closed) throw closedError('the Eal', operation, 'await Eal.init() again');
  }
}
