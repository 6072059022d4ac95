// What a bond does to one member, and how it gives the port back.
import { native } from '../support/addon';
import { DpdkError, hasCode } from '../support/errors';
import { INTERNAL } from '../support/internal';
import { driverNamed } from './drivers/table';
import { asBond, discharge, enlist, requireNoBond } from './membership';
import { planOf, portSettled, type Port } from './port';
import { DEFAULT_MTU, optionsOf, type PortPlan, type RssPlan } from './port-plan';

/** For the steps of an undoing or a tidying up, where one that fails must not stop the rest. */
export async function attempt(step: () => unknown): Promise<void> {
  try {
    await asBond(step);
  } catch {
    // A device that has gone takes no more calls.
  }
}

export class Member {
  /** What it had before it joined. */
  #own: { mac: string; promiscuous: boolean; plan: PortPlan | undefined } | undefined;
  #gotAllMulticast = false;

  /** From here on the port refuses direct use. */
  constructor(
    readonly port: Port,
    bond: Port,
  ) {
    requireNoBond(port, 'bond');
    enlist(port, bond);
  }

  /** Leaves it stopped. */
  async takeOver(): Promise<void> {
    const { port } = this;
    await portSettled(port);
    const { mac, promiscuous, started } = port;
    await this.stop();
    this.#own = { mac, promiscuous, plan: started ? planOf(port) : undefined };
  }

  /** `usualMtu` is the bond's for a plan that has none. An interface is not raised to it unasked. */
  requireMtu(plan: PortPlan | undefined, usualMtu: number): void {
    const handle = this.port[INTERNAL];
    const own = native().bondUsualMtu(handle.use('bond'));
    if (plan?.mtu !== undefined || own >= usualMtu) return;
    const reason = `${handle.label} has an MTU of ${own}, and the bond one of ${usualMtu}`;
    throw new DpdkError(
      'EINVAL',
      'bond',
      reason,
      'start the bond with the mtu that all are to have',
    );
  }

  async start(plan: PortPlan, usualMtu: number): Promise<void> {
    const { port } = this;
    this.requireMtu(plan, usualMtu);
    const differs = Math.min(usualMtu, port.mtu) < DEFAULT_MTU;
    const mtu = plan.mtu ?? (differs ? usualMtu : undefined);
    try {
      await asBond(() => port.start({ ...optionsOf(plan), mtu, rxInterrupts: false }));
      // The bonding driver passes all multicast on, and LACP's own frames are multicast too.
      if (await this.#setAllMulticast(true)) this.#gotAllMulticast = true;
    } catch (error) {
      if (!(error instanceof DpdkError) || error.code !== 'ENODEV') throw error;
      const remedy = 'take the port out with bond.remove(port), and then close it';
      throw new DpdkError(error.code, error.operation, error.reason, remedy);
    }
  }

  stop(): Promise<void> {
    return asBond(() => this.port.stop());
  }

  setMac(mac: string): void {
    const { port } = this;
    try {
      // Also the address that it has, which a reset would otherwise be free to change.
      if (!port.removed) asBond(() => port.setMac(mac));
    } catch (error) {
      if (port.mac !== mac) throw error;
    }
  }

  setRss(rss: RssPlan): Promise<void> {
    return this.#whenWell(() => asBond(() => this.port.setRss(rss)));
  }

  #setAllMulticast(on: boolean): Promise<boolean> {
    return this.#whenWell(() => native().bondAllMulticast(this.port[INTERNAL].use('bond'), on));
  }

  async #whenWell<T>(call: () => T): Promise<T> {
    const { port } = this;
    for (;;) {
      try {
        return call();
      } catch (error) {
        if (!hasCode(error, 'EBUSY') || !port.recovering) throw error;
        // This changes nothing, and waits for the recovery.
        await asBond(() => (port.started ? port.start() : port.stop()));
      }
    }
  }

  setPromiscuous(on: boolean): void {
    const { port } = this;
    try {
      if (port.promiscuous !== on && !port.removed) asBond(() => port.setPromiscuous(on));
    } catch (error) {
      const filtersNothing = driverNamed(port.info.driver)?.quirks?.ignoresMac;
      // One that cannot leave the mode still passes all that the bond wants.
      if (!hasCode(error, 'ENOTSUP') || (on && !filtersNothing)) throw error;
    }
  }

  /** With `asItWas`, a port that was running before it joined runs again. */
  async giveBack(asItWas = false): Promise<void> {
    const own = this.#own;
    if (own) {
      await attempt(() => this.stop());
      if (this.#gotAllMulticast) await attempt(() => this.#setAllMulticast(false));
      await attempt(() => this.setMac(own.mac));
      await attempt(() => this.setPromiscuous(own.promiscuous));
      if (asItWas && own.plan)
        await attempt(() => this.port.start(own.plan && optionsOf(own.plan)));
    }
    discharge(this.port);
  }
}
