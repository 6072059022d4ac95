// What a bond does to one member, and how it gives the port back.
import { hasCode } from '../support/errors';
import { driverNamed } from './drivers/table';
import { asBond, discharge, enlist, requireNoBond } from './membership';
import { planOf, portSettled, type Port } from './port';
import { DEFAULT_MTU, optionsOf, type PortPlan } from './port-plan';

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

  /** `usualMtu` is the bond's for a plan that has none. The port's own may be another. */
  start(plan: PortPlan, usualMtu: number): Promise<void> {
    const differs = Math.min(usualMtu, this.port.mtu) < DEFAULT_MTU;
    const mtu = plan.mtu ?? (differs ? usualMtu : undefined);
    return asBond(() => this.port.start({ ...optionsOf(plan), mtu, rxInterrupts: false }));
  }

  stop(): Promise<void> {
    return asBond(() => this.port.stop());
  }

  setMac(mac: string): void {
    if (this.port.mac !== mac && !this.port.removed) asBond(() => this.port.setMac(mac));
  }

  setPromiscuous(on: boolean): void {
    const { port } = this;
    try {
      if (port.promiscuous !== on && !port.removed) asBond(() => port.setPromiscuous(on));
    } catch (error) {
      const filtersNothing = driverNamed(port.info.driver)?.quirks?.ignoresMac;
      if (!hasCode(error, 'ENOTSUP') || !filtersNothing) throw error;
    }
  }

  /** With `asItWas`, a port that was running before it joined runs again. */
  async giveBack(asItWas = false): Promise<void> {
    const own = this.#own;
    if (own) {
      await attempt(() => this.stop());
      await attempt(() => this.setMac(own.mac));
      await attempt(() => this.setPromiscuous(own.promiscuous));
      if (asItWas && own.plan)
        await attempt(() => this.port.start(own.plan && optionsOf(own.plan)));
    }
    discharge(this.port);
  }
}
