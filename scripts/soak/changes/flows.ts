import { FlowError, type Flow, type Port } from 'node-dpdk';
import type { Dice } from '../dice';
import { CIRCLING, FAMILIES, FIRST_UNUSED_PORT, PORTS, REWRITTEN_PORT, range } from '../plan';
import { QUEUES, type Rig } from '../rig';
import { requireEqual, type Changer } from './changer';

const MOST_SINGLES = 24;
const MOST_IN_BULK = 400;

const rule = (attributes: string, pattern: string, actions: string): string =>
  `${attributes} pattern ${pattern} / end actions count / ${actions} / end`;

const toPort = (port: number): string => `udp dst is ${port}`;

/** Standing rules, by the kind of traffic whose every packet they count. */
export type CountingFlows = Record<'steady' | 'banned', Flow>;

export async function createStandingFlows({ input, loop }: Rig): Promise<CountingFlows> {
  const [v4, v6] = FAMILIES.map(({ steady }) => steady.dst);
  await loop.flows.createBulk([
    rule('ingress', `ipv4 ttl is ${CIRCLING.last}`, `set_ipv4_dst ipv4_addr ${v4}`),
    rule('ingress', `ipv6 hop is ${CIRCLING.last}`, `set_ipv6_dst ipv6_addr ${v6}`),
  ]);
  const create = (port: number, action: string): Promise<Flow> =>
    input.near.flows.create(rule('ingress', toPort(port), action));
  return {
    steady: await create(PORTS.steady, `set_tp_src port ${REWRITTEN_PORT}`),
    banned: await create(PORTS.banned, 'drop'),
  };
}

export class FlowChanger implements Changer {
  readonly name = 'flow rules';
  readonly pause = 2;
  /** With the hits that each last had. */
  readonly #singles = new Map<Flow, number>();
  #bulk: Flow[] = [];

  constructor(
    private readonly rig: Rig,
    private readonly dice: Dice,
  ) {}

  change(): Promise<string> {
    const { dice } = this;
    if (dice.oneIn(40)) return this.#bulk.length > 0 ? this.#destroyBulk() : this.#createBulk();
    if (dice.oneIn(100)) return this.#refuseBulk();
    if (dice.below(MOST_SINGLES) >= this.#singles.size) return this.#create();
    const flow = dice.pick([...this.#singles.keys()]);
    return dice.oneIn(2) ? this.#query(flow) : this.#destroy(flow);
  }

  async rest(): Promise<void> {
    await this.#destroyBulk();
    for (const flow of this.#singles.keys()) await this.#destroy(flow);
    const { input, loop, outputs } = this.rig;
    const sizes = [input.near, loop, outputs[0].near].map((port) => port.flows.size);
    requireEqual('the number of rules on the input, loop and output', sizes.join(), '2,2,0');
  }

  async #create(): Promise<string> {
    const [port, text] = this.#single();
    this.#singles.set(await port.flows.create(text), 0);
    return 'flow rule created';
  }

  #single(): [Port, string] {
    const { dice } = this;
    const { input, loop, outputs } = this.rig;
    const harmless = dice.pick([`mark id ${dice.below(99)}`, `queue index ${dice.below(QUEUES)}`]);
    const ingress = `priority ${dice.below(3)} ingress`;
    const port = toPort(dice.pick(PORTS.ingress));
    const hops = `${dice.pick(['ipv4 ttl', 'ipv6 hop'])} is`;
    return dice.pick<[Port, string]>([
      [input.near, rule(ingress, port, 'drop')],
      [input.near, rule(ingress, `eth / ${dice.pick(['ipv4', 'ipv6'])} / ${port}`, harmless)],
      [outputs[0].near, rule('egress', toPort(dice.pick(PORTS.egress)), 'drop')],
      [loop, rule(ingress, `${hops} ${CIRCLING.last + 1 + dice.below(100)}`, harmless)],
      // These lose to an older rule, so they show if that is ever missing for a moment.
      [input.near, rule(ingress, toPort(PORTS.steady), 'drop')],
      [input.near, rule(ingress, toPort(PORTS.banned), harmless)],
      [loop, rule(ingress, `${hops} ${CIRCLING.last}`, 'drop')],
    ]);
  }

  async #query(flow: Flow): Promise<string> {
    const { hits } = await flow.query();
    const before = this.#singles.get(flow) as number;
    if (hits < before) throw new Error(`the hits of a rule fell from ${before} to ${hits}`);
    this.#singles.set(flow, hits);
    return 'flow rule queried';
  }

  async #destroy(flow: Flow): Promise<string> {
    this.#singles.delete(flow);
    await flow.destroy();
    return 'flow rule destroyed';
  }

  /** With the mask of the standing rules, whose table must then grow. */
  #unusedRules(): string[] {
    const first = FIRST_UNUSED_PORT + this.dice.below(60_000);
    const ports = range(1 + this.dice.below(MOST_IN_BULK), first);
    return ports.map((port) => rule('ingress', toPort(port), 'drop'));
  }

  async #createBulk(): Promise<string> {
    const { input, loop, outputs } = this.rig;
    const port = this.dice.pick([input.near, loop, outputs[0].near]);
    this.#bulk = await port.flows.createBulk(this.#unusedRules());
    return 'flow rules created in bulk';
  }

  async #destroyBulk(): Promise<string> {
    await Promise.all(this.#bulk.splice(0).map((flow) => flow.destroy()));
    return 'flow rules destroyed in bulk';
  }

  async #refuseBulk(): Promise<string> {
    const noSuchQueue = rule('ingress', 'udp', `queue index ${QUEUES}`);
    try {
      await this.rig.input.near.flows.createBulk([...this.#unusedRules(), noSuchQueue]);
    } catch (error) {
      if (error instanceof FlowError) return 'flow rules refused in bulk';
      throw error;
    }
    throw new Error('a rule for a queue that does not exist was accepted');
  }
}
