import { native } from '../support/addon';
import type { LacpSide, Opened } from '../support/boundary';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { guardClass, noConstructor } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { formatMac } from '../support/mac';
import { TaskQueue } from '../support/task-queue';
import { attempt, Member } from './bond-member';
import type { BondHash, BondMemberState, BondMode, LacpEnd, LacpFlag } from './bond-types';
import { plainDevice, type Device } from './device';
import { asBond, requireNoBond } from './membership';
import { deviceOf, planOf, Port } from './port';
import { optionsOf, planPort, planRss, type PortPlan } from './port-plan';
import { probe } from './probe';
import type { PoolNeeds, PortOptions, Rss, RssOptions } from './types';

/** With the bonding driver's numbers. */
const MODES = { 'active-backup': 1, balance: 2, lacp: 4 } as const;
const HASHES = { l2: 0, l2l3: 1, l3l4: 2 } as const;

/** From the lowest bit. */
const LACP_FLAGS: readonly LacpFlag[] = [
  'activity',
  'shortTimeout',
  'aggregation',
  'synchronized',
  'collecting',
  'distributing',
  'defaulted',
  'expired',
];

const lacpEnd = ({ system, state, ...numbers }: LacpSide): LacpEnd => ({
  system: formatMac(system),
  ...numbers,
  state: LACP_FLAGS.filter((_, bit) => state & (1 << bit)),
});

async function requireFree(port: Port): Promise<void> {
  const handle = port[INTERNAL];
  try {
    // A graph keeps the Tx queues of a port that no route names any more, until it is asked.
    await native().portRecall(handle.use('bond'));
    native().bondCheck(handle.use('bond'));
  } finally {
    if (!port.closed) native().portEndRecall(handle.id);
  }
  // What is in a driver would stay in force.
  if (port.flows.isolated) {
    const reason = `${handle.label} is isolated`;
    throw new DpdkError('EBUSY', 'bond', reason, 'await port.flows.isolate(false) first');
  }
  if (port.flows.size === 0) return;
  const reason = `flow rules act on ${handle.label}`;
  throw new DpdkError('EBUSY', 'bond', reason, 'destroy them, and give the bond its own');
}

function checkMember(name: string, value: unknown): Port {
  const port = check.instance(name, value, Port);
  if (port instanceof Bond) throw new RangeError(`${name} is a bond, which cannot be a member`);
  requireNoBond(port, 'bond');
  port[INTERNAL].use('bond');
  return port;
}

/** @internal Checks the arguments of `eal.bond`, and returns what makes the bond beside these ports. */
export let planBond: (ports: unknown, options: unknown) => (all: Port[]) => Promise<Bond>;

/** Several ports that act as one, through DPDK's bonding driver. Get one from `eal.bond()`. */
export class Bond extends Port {
  /** How it uses its members. */
  readonly mode: BondMode;
  /** What chooses a packet's member. Undefined for `'active-backup'`. */
  readonly hash: BondHash | undefined;

  readonly #tasks = new TaskQueue();
  readonly #usualMtu = this.mtu;
  #members: Member[] = [];

  static {
    guardClass(this, (object) => #members in object, ['stop', 'close']);
    planBond = (given, options) => {
      const ports = check.list('ports', given, checkMember, 1);
      if (new Set(ports).size < ports.length) throw new RangeError('ports names a port twice');
      const { mode: wantedMode, hash: wantedHash } = check.options('options', options, [
        'mode',
        'hash',
      ]);
      const mode = check.oneOf('mode', wantedMode, Object.keys(MODES) as BondMode[]);
      if (mode === 'active-backup' && wantedHash !== undefined) {
        throw new RangeError("hash is only for the modes 'balance' and 'lacp'");
      }
      const hash = check.oneOf('hash', wantedHash ?? 'l3l4', Object.keys(HASHES) as BondHash[]);
      return (all) => Bond.#make(ports, mode, hash, all);
    };
  }

  static async #make(ports: Port[], mode: BondMode, hash: BondHash, all: Port[]): Promise<Bond> {
    for (const port of ports) await requireFree(checkMember('ports', port));
    let serial = 0;
    while (all.some(({ name }) => name === `net_bonding${serial}`)) serial++;
    const name = `net_bonding${serial}`;
    const ids = ports.map(({ id }) => id).join(':');
    const devargs = `${name},mode=${MODES[mode]},hash=${HASHES[hash]},members=${ids}`;
    const [bond] = (await probe(
      { ...plainDevice(name, devargs), driver: 'net_bonding' },
      (opened, device) => new Bond(INTERNAL, opened, device, mode, hash),
    )) as [Bond];
    await bond.#tasks.run(() => bond.#begin(ports));
    return bond;
  }

  private constructor(
    key: symbol,
    opened: Opened<'Port'>,
    device: Device,
    mode: BondMode,
    hash: BondHash,
  ) {
    if (key !== INTERNAL) throw noConstructor('Bond', 'use await eal.bond()');
    super(key, opened, device);
    this.mode = mode;
    this.hash = mode === 'active-backup' ? undefined : hash;
  }

  async #begin(ports: Port[]): Promise<void> {
    try {
      for (const port of ports) this.#members.push(new Member(port, this));
      const [{ mac }] = ports as [Port];
      super.setMac(/^00(:00)+$/.test(mac) ? formatMac(Uint8Array.of(2, 0, 0, 0, 2, this.id)) : mac);
      super.setPromiscuous(ports.every((port) => port.promiscuous));
      for (const member of this.#members) {
        await this.#prepare(member);
        await this.#tell('bondAdd', member.port);
      }
    } catch (error) {
      await super.close();
      for (const member of this.#members.splice(0)) await member.giveBack(true);
      throw error;
    }
  }

  #tell(call: 'bondAdd' | 'bondRemove', port: Port): Promise<void> {
    return native()[call](this[INTERNAL].use('bond'), port[INTERNAL].use('bond'));
  }

  async #prepare(member: Member): Promise<void> {
    await member.takeOver();
    member.setMac(this.mac);
    member.setPromiscuous(this.promiscuous);
  }

  /** Its members, in the order in which they joined. */
  get members(): Port[] {
    return this.#members.map(({ port }) => port);
  }

  /** Each member's link, whether it carries traffic, and what LACP has agreed for it. */
  memberStates(): BondMemberState[] {
    const states = Array.from(native().bondMembers(this[INTERNAL].use('memberStates')));
    return this.members.map((port) => {
      const {
        up = false,
        active = false,
        actor,
        partner,
      } = states.find(({ id }) => id === port.id) ?? {};
      const lacp = actor && partner && { actor: lacpEnd(actor), partner: lacpEnd(partner) };
      return { port, up, active, lacp };
    });
  }

  /** Adds a member, also under traffic. A started bond starts it with its own configuration. */
  async add(port: Port): Promise<void> {
    checkMember('port', port);
    await this.#tasks.run(async () => {
      this[INTERNAL].use('bond');
      await requireFree(checkMember('port', port));
      const member = new Member(port, this);
      const plan = planOf(this);
      const rss = plan?.rss;
      try {
        member.requireMtu(plan, this.#usualMtu);
        await this.#prepare(member);
        if (this.started) await member.start(plan as PortPlan, this.#usualMtu);
        await this.#tell('bondAdd', port);
        this.#members.push(member);
        // These may have changed meanwhile.
        await attempt(() => member.setMac(this.mac));
        await attempt(() => member.setPromiscuous(this.promiscuous));
        await attempt(() => plan?.rss && plan.rss !== rss && member.setRss(plan.rss));
      } catch (error) {
        await member.giveBack(true);
        throw error;
      }
    });
  }

  /** Takes a member out, also under traffic, and leaves it stopped. The last one must stay. */
  async remove(port: Port): Promise<void> {
    check.instance('port', port, Port);
    await this.#tasks.run(async () => {
      const { label } = this[INTERNAL];
      this[INTERNAL].use('remove');
      const member = this.#members.find((each) => each.port === port);
      if (!member) {
        const reason = `${port[INTERNAL].label} is not a member of ${label}`;
        throw new DpdkError('ENOENT', 'remove', reason, 'name one of bond.members');
      }
      if (this.#members.length === 1) {
        const reason = `${port[INTERNAL].label} is the last member of ${label}`;
        throw new DpdkError('EBUSY', 'remove', reason, 'add another first, or close the bond');
      }
      await this.#tell('bondRemove', port);
      this.#members = this.#members.filter((each) => each !== member);
      await member.giveBack();
    });
  }

  #plan(options: unknown): PortPlan {
    const plan = planPort(this.info, deviceOf(this), options);
    if (this.mode === 'lacp') {
      for (const side of ['rxQueues', 'txQueues'] as const) {
        if (plan[side] === 0) throw check.outOfRange(side, 'at least 1 for LACP', 0);
      }
    }
    return plan;
  }

  /** A pool that would do for the bond and all its members together. */
  override poolNeeds(options: PortOptions = {}): PoolNeeds {
    const plan = this.#plan(options);
    return this.members.reduce(
      (sum, port) => {
        const { size, dataRoom } = port.poolNeeds(optionsOf(plan));
        return { size: sum.size + size, dataRoom: Math.max(sum.dataRoom, dataRoom) };
      },
      { size: 0, dataRoom: 0 },
    );
  }

  /** Starts every member with these options, and then the bond: all of them or none. */
  override async start(options?: PortOptions): Promise<void> {
    const wanted = options === undefined ? undefined : this.#plan(options);
    await this.#tasks.run(async () => {
      if (this.closed || this.started) return super.start(wanted && optionsOf(wanted));
      const plan = wanted ?? planOf(this) ?? this.#plan({});
      try {
        for (const member of this.#members) await member.start(plan, this.#usualMtu);
        await super.start(optionsOf(plan));
      } catch (error) {
        for (const member of this.#members) await attempt(() => member.stop());
        throw error;
      }
    });
  }

  /** Stops the bond and its members. */
  override stop(): Promise<void> {
    return this.#tasks.run(async () => {
      await super.stop();
      const stops = this.#members.map((member) => member.stop());
      await Promise.allSettled(stops);
      await Promise.all(stops);
    });
  }

  /** Closes the bond. Its members stay open, stopped and with their own addresses again. */
  override close(): Promise<void> {
    return this.#tasks.run(async () => {
      await super.close();
      for (const member of this.#members.splice(0)) await member.giveBack();
    });
  }

  /** Gives every member a new value of a setting that the bond has just taken, or none of them. */
  #spread(give: (member: Member) => void, undo: () => void): void {
    try {
      for (const member of this.#members) give(member);
    } catch (error) {
      undo();
      for (const member of this.#members) void attempt(() => give(member));
      throw error;
    }
  }

  /** Changes the address of the bond and of its members. */
  override setMac(mac: string): void {
    const before = this.mac;
    super.setMac(mac);
    this.#spread(
      (member) => member.setMac(this.mac),
      () => super.setMac(before),
    );
  }

  /** Changes the mode of the bond and of its members. */
  override setPromiscuous(on: boolean): void {
    const before = this.promiscuous;
    super.setPromiscuous(on);
    this.#spread(
      (member) => member.setPromiscuous(this.promiscuous),
      () => super.setPromiscuous(before),
    );
  }

  /** The RSS of its first member. Each member spreads its own packets. */
  override rss(): Rss {
    this[INTERNAL].use('rss');
    return (this.members[0] as Port).rss();
  }

  /** Changes RSS on every member. */
  override setRss(options: RssOptions): void {
    const plan = planOf(this);
    if (this.closed || !this.started || !plan?.rss) return super.setRss(options);
    const { types, key, reta } = planRss(this.info, options, plan.rxQueues, plan.rss.types);
    const before = this.members.map((port) => port.rss());
    try {
      for (const port of this.members) asBond(() => port.setRss({ types, key, reta }));
    } catch (error) {
      this.members.forEach((port, n) => void attempt(() => port.setRss(before[n] as Rss)));
      throw error;
    }
    plan.rss = { types, key: key ?? plan.rss.key, reta: reta ?? plan.rss.reta };
  }
}
