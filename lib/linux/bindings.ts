// Which ports are bound to which interfaces, as JavaScript knows it.
import { portSettled, type Port } from '../ethdev/port';
import type { Link } from '../ethdev/types';
import type { Bound, Member } from '../support/boundary';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { INTERNAL } from '../support/internal';
import type { EventSource } from './event-queue';

export interface Binding {
  index: number;
  passesFrames: boolean;
  stopWatching: () => void;
}

/** net_tap reports its link as down once its far end has moved to another namespace. */
export const isTap = (port: Port): boolean => port.info.driver === 'net_tap';

const isUp = (port: Port): boolean =>
  isTap(port) ? !port.removed : port.started && port.link().up;

export function checkInterfaceName(value: unknown): string {
  const name = check.string('name', value);
  if (Buffer.byteLength(name) > 15) {
    throw check.outOfRange('name', 'at most 15 bytes long, as Linux requires', name);
  }
  if (/[\s/:%\p{Cc}]/u.test(name) || name === '.' || name === '..') {
    throw check.outOfRange('name', 'an interface name, with no space, "/", ":" or "%"', name);
  }
  return name;
}

export class Bindings implements EventSource {
  binding: Promise<unknown> | undefined;
  readonly #bound = new Map<Port, Binding>();
  /** Ports stay in here, for the events that are still on their way. */
  readonly #byId = new Map<number, Port>();

  constructor(private readonly onLink: (port: Port, up: boolean) => void) {}

  get ports(): Port[] {
    return [...this.#bound.keys()];
  }

  byId(id: number): Port | undefined {
    return this.#byId.get(id);
  }

  byInterface(index: number): Port | undefined {
    for (const [port, binding] of this.#bound) if (binding.index === index) return port;
    return undefined;
  }

  get(port: Port): Binding | undefined {
    return this.#bound.get(port);
  }

  require(port: Port, operation: string): Binding {
    const binding = this.#bound.get(port);
    if (binding) return binding;
    const reason = `${port[INTERNAL].label} is not bound to an interface`;
    throw new DpdkError('ENODEV', operation, reason, 'await create() or bind() first');
  }

  /** Records what `bind` does in the addon. */
  async add(ports: Port[], bind: (members: Member[]) => Promise<Bound>): Promise<void> {
    await Promise.all(ports.map(portSettled));
    const members = ports.map((port) => ({ port: port[INTERNAL].use('bind'), linkUp: isUp(port) }));
    const done = bind(members).then(({ index, passesFrames }) => {
      ports.forEach((port, n) => {
        this.delete(port);
        const stopWatching = this.#watch(port);
        this.#bound.set(port, { index, passesFrames, stopWatching });
        this.#byId.set(port.id, port);
        void portSettled(port).then(() => {
          if (!port.closed && isUp(port) !== members[n]?.linkUp) this.onLink(port, isUp(port));
        });
      });
    });
    this.binding = done.catch(() => undefined).finally(() => (this.binding = undefined));
    await done;
  }

  delete(port: Port): void {
    this.#bound.get(port)?.stopWatching();
    this.#bound.delete(port);
  }

  #watch(port: Port): () => void {
    const event = isTap(port) ? 'removed' : 'link';
    const listener = (link?: Link): void => this.onLink(port, link?.up ?? false);
    port.on(event, listener);
    return () => port.off(event, listener);
  }
}
