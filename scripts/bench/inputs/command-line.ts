// The command lines that the C l3fwd-graph and the TypeScript one share.
import { onHugepages } from '../harness/hugepages';
import { allowedCpus } from '../harness/machine';
import { writePcap } from './pcap';
import type { Family } from './route-set';

export type Workers = 1 | 2;

export const ealOptions = (): string[] => [
  ...(onHugepages() ? ['--in-memory'] : ['--no-huge', '--no-shconf']),
  ...['-m', '512', '--no-pci', '--no-telemetry'],
];

/** Lcore 0 is the main one, which only sleeps. With too few CPUs it shares one with lcore 2. */
function lcoreMap(workers: Workers): string {
  const [first, second, third = second] = allowedCpus().reverse();
  if (second === undefined) throw new Error('the comparison with C needs two CPUs');
  return workers === 1 ? `0@${second},1@${first}` : `0@${third},1@${first},2@${second}`;
}

/** EAL arguments for two net_pcap ports, given the devargs of each. */
export function ealArguments(workers: Workers, devargs: (port: number) => string[]): string[] {
  return [
    ...['--lcores', lcoreMap(workers), ...ealOptions()],
    ...[0, 1].flatMap((port) => ['--vdev', [`net_pcap${port}`, ...devargs(port)].join(',')]),
  ];
}

export function nullPorts(): string[] {
  return ['--lcores', lcoreMap(1), ...ealOptions(), '--vdev', 'net_null0', '--vdev', 'net_null1'];
}

/** Each port endlessly receives frames bound for the other, and discards what it is sent. */
export function loopingPorts(family: Family, workers: Workers): string[] {
  // The C program wants a Tx queue for every lcore, and net_pcap makes one for each Rx file.
  return ealArguments(workers, (port) => [
    ...Array<string>(workers + 1).fill(`rx_pcap=${writePcap(family, 1 - port)}`),
    'infinite_rx=1',
  ]);
}

/** One lcore polls both ports, or two poll one each. */
export function routerArguments(workers: Workers): string[] {
  return ['--', '-p', '3', '-P', '--config', `(0,0,1),(1,0,${workers})`];
}
