// A graph's definition, with a recorder before each of its ends, and what its sources turn out to be.
import { join } from 'node:path';
import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import { NodeDefinition } from '../graph/definition';
import { script } from '../graph/nodes/script';
import { checkTopology, type NamedNode } from '../graph/topology';
import type { GeneratorSpec, RxSettings } from '../support/boundary';
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';

/** `name`, made different from those that are taken. */
export function freeName(name: string, taken: readonly string[]): string {
  return taken.includes(name) ? freeName(`${name}_`, taken) : name;
}

export class Rig {
  /** The user's own nodes. */
  readonly names: string[];
  readonly definition: Record<string, NodeDefinition<string>>;
  /** The end that each recorder stands before. */
  readonly ends = new Map<string, string>();
  /** Once the graph has started: the first queue that it polls of each port. */
  readonly polled = new Map<Port, number>();
  /** Likewise, how many packets each generator will make. */
  readonly generated = new Map<string, number>();

  constructor(definition: unknown) {
    const nodes = checkTopology(definition);
    this.names = Object.keys(definition as object);
    const recorders = new Map<string, string>();
    for (const { name } of nodes.filter(({ edges }) => edges.length === 0)) {
      const recorder = freeName(`recorder ${recorders.size}`, this.names);
      recorders.set(name, recorder);
      this.ends.set(recorder, name);
    }
    check.integer('the number of nodes', nodes.length + recorders.size, 1, 256, 'ends count twice');

    const module = join(__dirname, 'recorder.js');
    const inOrder = this.names.flatMap((name) => nodes.filter((node) => node.name === name));
    this.definition = Object.fromEntries([
      ...inOrder.map((node) => [node.name, this.#rewire(node, recorders)] as const),
      ...[...this.ends].map(([name, next]) => [name, script(module, { next })] as const),
    ]);
  }

  #rewire(node: NamedNode, recorders: Map<string, string>): NodeDefinition<string> {
    const behaviour = node.definition[INTERNAL];
    return new NodeDefinition(node.kind, {
      ...behaviour,
      edges: node.edges.map(([label, target]) => [label, recorders.get(target) ?? target]),
      prepare: (context) => {
        const prepared = behaviour.prepare(context);
        if (node.kind === 'rx') this.#noteQueues(prepared.settings as RxSettings);
        if (node.kind === 'generator')
          this.#noteCount(node.name, prepared.settings as GeneratorSpec);
        return prepared;
      },
    });
  }

  #noteQueues({ queues }: RxSettings): void {
    const ports = Session.require('run').all(Port);
    for (const { port: handle, queue } of queues) {
      const port = ports.find((each) => each[INTERNAL].use('run') === handle) as Port;
      if (!this.polled.has(port)) this.polled.set(port, queue);
    }
  }

  #noteCount(name: string, { count }: GeneratorSpec): void {
    if (count === undefined) {
      throw new TypeError(`generator ${check.show(name)} would never end; give it a count`);
    }
    this.generated.set(name, count);
  }
}
