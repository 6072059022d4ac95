import { isPciDevice } from '../../ethdev/pci';
import { Port, rxQueueCount } from '../../ethdev/port';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/internal';
import {
  checkBurst,
  describeNode,
  singleEdge,
  type Known,
  type NodeDefinition,
  type StartContext,
} from '../definition';

/** One Rx queue to poll. */
export interface RxQueue {
  /** It must have started by the time that the graph does. */
  port: Port;
  /** The queue's number on its port. */
  queue: number;
  /** An index into the `cpus` of `graph.start`. Default: the next lcore in turn. */
  lcore?: number;
}

/** Options of `nodes.rx`. */
export interface RxOptions<Next extends string = string> {
  /** Polls every Rx queue of these ports, dealt out to the lcores in turn. */
  ports?: readonly Port[];
  /** Polls these queues, in place of `ports` or beside them. */
  queues?: readonly RxQueue[];
  /** The most packets taken from one queue at a time, up to 256. Default 32. */
  burst?: number;
  /** The name of the node that its packets go on to. */
  next: Next;
}

function checkQueue(name: string, value: unknown): RxQueue {
  const given = check.options(name, value, ['port', 'queue', 'lcore']);
  return {
    port: check.instance(`${name}.port`, given.port, Port),
    queue: check.integer(`${name}.queue`, given.queue, 0, 1023),
    lcore: check.optional(check.integer, `${name}.lcore`, given.lcore, 0, 126),
  };
}

/** A port with no Rx queue is given one, for the addon to refuse by name. */
function queuesOf(port: Port): RxQueue[] {
  return Array.from({ length: rxQueueCount(port) || 1 }, (_, queue) => ({ port, queue }));
}

interface WantedQueues {
  ports: Port[];
  queues: RxQueue[];
}

export function checkRxQueues(given: { ports?: unknown; queues?: unknown }): WantedQueues {
  return {
    ports: check.list('ports', given.ports ?? [], (name, port) => check.instance(name, port, Port)),
    queues: check.list('queues', given.queues ?? [], checkQueue),
  };
}

export function placeRxQueues(
  { ports, queues }: WantedQueues,
  context: StartContext,
): Required<RxQueue>[] {
  return [...ports.flatMap(queuesOf), ...queues].map(({ port, queue, lcore }) => ({
    port,
    queue,
    lcore: context.place(`queue ${queue} of ${port[INTERNAL].label}`, lcore),
  }));
}

/** A source that receives packets (`rte_eth_rx_burst`). */
export function rx<const Next extends string>(
  options: RxOptions<Next>,
): NodeDefinition<Known<Next>> {
  const given = check.options('options', options, ['ports', 'queues', 'burst', 'next']);
  const wanted = checkRxQueues(given);
  const burst = checkBurst(given.burst);
  const polled = [...wanted.ports, ...wanted.queues.map((queue) => queue.port)];
  if (polled.some((port) => isPciDevice(port.name))) {
    check.integer('burst', burst, 8, 256, "a NIC's vector receive gives nothing for less");
  }
  if (polled.length === 0) {
    throw new RangeError(
      'nodes.rx needs at least one of `ports` or `queues`; if the Eal has no ports, eal.port(0) says why',
    );
  }

  return describeNode('rx', {
    source: true,
    edges: singleEdge(given.next),
    prepare(context) {
      const leaving: (Set<Port> | undefined)[] = context.arriving.map(() => undefined);
      const queues = placeRxQueues(wanted, context).map(({ port, queue, lcore }) => {
        (leaving[lcore] ??= new Set()).add(port);
        return { port: port[INTERNAL].use('graph.start'), queue, lcore };
      });
      return { settings: { queues, burst }, leaving };
    },
  });
}
