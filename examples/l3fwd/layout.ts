// Which ports are used, and which lcore polls each queue.
import type { Eal, EalLcore, Port, RxQueue } from 'node-dpdk';
import type { Arguments, QueueConfig } from './arguments';

export interface Layout {
  ports: Port[];
  /** The lcores that have work. */
  lcores: EalLcore[];
  /** Each `lcore` is an index into `lcores`. */
  queues: Required<RxQueue>[];
}

/** What the C program does without --config: for ports 0 to 3, so many queues on such an lcore. */
const C_DEFAULT = [
  { queues: 3, lcore: 2 },
  { queues: 3, lcore: 2 },
  { queues: 1, lcore: 2 },
  { queues: 2, lcore: 3 },
].flatMap(({ queues, lcore }, port) =>
  Array.from({ length: queues }, (_, queue): QueueConfig => ({ port, queue, lcore })),
);

/** The C program's layout where it can run; elsewhere one lcore polls queue 0 of every port. */
function defaultConfig(eal: Eal, ports: Port[]): QueueConfig[] {
  const workers = eal.lcores.filter((lcore) => !lcore.main);
  const fits = ({ port, queue, lcore }: QueueConfig): boolean =>
    workers.some(({ id }) => id === lcore) &&
    ports.some(({ id, info }) => id === port && queue < info.maxRxQueues);
  if (C_DEFAULT.every(fits)) return C_DEFAULT;
  const lcore = (workers[0] ?? eal.lcores[0])?.id ?? 0;
  return ports.map(({ id }) => ({ port: id, queue: 0, lcore }));
}

export function planLayout(eal: Eal, { portMask, config }: Arguments): Layout {
  const ports = eal.ports.filter(
    ({ id }) => portMask === undefined || (portMask >> BigInt(id)) & 1n,
  );
  if (ports.length === 0) {
    const { length } = eal.ports;
    // With no port at all, this throws and says why.
    eal.port(0);
    throw new RangeError(`-p selects none of the ports, which are numbered 0 to ${length - 1}`);
  }

  const entries = config ?? defaultConfig(eal, ports);
  const lcores = eal.lcores.filter(({ id }) => entries.some(({ lcore }) => lcore === id));
  const queues = entries.map((entry, index) => {
    const refuse = (problem: string): never => {
      throw new RangeError(`--config (${entry.port},${entry.queue},${entry.lcore}): ${problem}`);
    };
    const port =
      eal.ports.find(({ id }) => id === entry.port) ?? refuse(`there is no port ${entry.port}`);
    if (!ports.includes(port)) refuse(`port ${port.id} is not in the port mask (-p)`);
    const lcore = lcores.findIndex(({ id }) => id === entry.lcore);
    if (lcore < 0) refuse(`lcore ${entry.lcore} is not among the EAL's lcores (-l)`);
    const expected = entries.slice(0, index).filter((earlier) => earlier.port === port.id).length;
    if (entry.queue !== expected)
      refuse(`queues count up from 0, so this must be queue ${expected}`);
    return { port, queue: entry.queue, lcore };
  });
  for (const port of ports.filter(({ info }) => info.driver === 'net_tap')) {
    // A tap needs an Rx queue for each lcore's Tx queue, and the kernel uses all of them.
    const polled = queues.filter((queue) => queue.port === port);
    for (let queue = polled.length; queue < lcores.length; queue++) {
      queues.push({ port, queue, lcore: polled[0]?.lcore ?? 0 });
    }
  }
  return { ports, lcores, queues };
}
