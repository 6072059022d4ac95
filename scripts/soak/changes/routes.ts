import { RouteTable, type Route } from 'node-dpdk';
import type { Dice } from '../dice';
import { FAMILIES, NETWORKS, range } from '../plan';
import { exitOf, type Rig } from '../rig';
import { requireEqual, type Changer } from './changer';

/** No packet is expected with this hop's MAC address. */
const WRONG_EXIT = 255;

export class RouteChanger implements Changer {
  readonly name = 'routes';
  readonly pause = 1;
  readonly table = new RouteTable();
  readonly #standing: Route[];
  /** Those that decide packets' ways, or share table entries with ones that do. */
  readonly #changing: Route[];
  /** Which of those the table has. */
  #present = new Set<Route>();

  constructor(
    private readonly rig: Rig,
    private readonly dice: Dice,
  ) {
    this.#standing = FAMILIES.flatMap(({ steady, circling }) => [
      this.#route(steady.prefix, 0),
      { prefix: circling.prefix, port: rig.loop, mac: rig.loop.mac },
    ]);
    this.#changing = FAMILIES.flatMap((family) => [
      ...family.neighbours.map((prefix) => this.#route(prefix, WRONG_EXIT)),
      ...NETWORKS.flatMap((network) =>
        family.lengths.map((length) => this.#route(`${family.host(network)}/${length}`, network)),
      ),
    ]);
  }

  change(): string | Promise<string> {
    const { dice, table } = this;
    if (dice.oneIn(300)) return this.#load();
    if (dice.oneIn(3)) {
      const { prefix, ...hop } = this.#unused();
      if (table.delete(prefix)) return 'route deleted';
      table.add(prefix, hop);
      return 'route added';
    }
    const route = dice.pick(this.#changing);
    const { prefix, ...hop } = route;
    if (this.#present.delete(route)) {
      requireEqual(`the result of deleting ${prefix}`, table.delete(prefix), true);
      return 'route deleted';
    }
    table.add(prefix, hop);
    this.#present.add(route);
    return 'route added';
  }

  async rest(): Promise<void> {
    await this.table.load(this.#standing, { replace: true });
    this.#present.clear();
    requireEqual('the number of routes', this.table.size, this.#standing.length);
  }

  async #load(): Promise<string> {
    const replace = !this.dice.oneIn(3);
    const chosen = this.dice.some(this.#changing);
    const unused = range(this.dice.below(3000)).map(() => this.#unused());
    await this.table.load([...unused, ...chosen, ...(replace ? this.#standing : [])], { replace });
    this.#present = new Set([...chosen, ...(replace ? [] : this.#present)]);
    return 'route table loaded';
  }

  #unused(): Route {
    const { dice } = this;
    return this.#route(dice.pick(FAMILIES).unused(dice.below(2 ** 16)), 100 + dice.below(100));
  }

  #route(prefix: string, exit: number): Route {
    return { prefix, ...exitOf(this.rig, exit).hop };
  }
}
