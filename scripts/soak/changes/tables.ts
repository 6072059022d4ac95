// The tables that the classify node and one of the scripts look packets up in.
import { FlowClassifier, Hash, IpProtocol, fiveTuple } from 'node-dpdk';
import type { Dice } from '../dice';
import { FAMILIES, PORTS } from '../plan';
import type { Changer } from './changer';

const KEY_SIZE = 40;
const KEYS = FAMILIES.flatMap(({ src, steady: { dst } }) =>
  PORTS.scripted.map((dstPort) =>
    fiveTuple({ src, dst, srcPort: 1024, dstPort, protocol: IpProtocol.udp }, KEY_SIZE),
  ),
);

export class TableChanger implements Changer {
  readonly name = 'the classifier and hash table';
  readonly pause = 5;
  readonly classifier = new FlowClassifier();
  readonly blockedFlows = new Hash({ capacity: 64, keySize: KEY_SIZE });
  /** The ids of the classifier's rules that come and go, by port. */
  readonly #denied = new Map<number, number>();

  constructor(private readonly dice: Dice) {}

  /** Gives the id of the rule that stays. */
  addStandingRule(): Promise<number> {
    return this.#deny(PORTS.refused);
  }

  async change(): Promise<string> {
    if (!this.dice.oneIn(20)) {
      const key = this.dice.pick(KEYS);
      if (!this.blockedFlows.delete(key)) this.blockedFlows.set(key, 1);
      return 'hash entry set or deleted';
    }
    const port = this.dice.pick(PORTS.classified);
    const id = this.#denied.get(port);
    if (id === undefined) {
      this.#denied.set(port, await this.#deny(port));
    } else {
      this.#denied.delete(port);
      await this.classifier.delete(id);
    }
    return 'classifier rebuilt';
  }

  async rest(): Promise<void> {
    await this.classifier.delete([...this.#denied.values()]);
    this.#denied.clear();
  }

  #deny(dstPort: number): Promise<number> {
    return this.classifier.add({ dstPort, protocol: IpProtocol.udp, label: 'deny' });
  }
}
