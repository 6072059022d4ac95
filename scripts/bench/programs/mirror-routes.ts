// In a network namespace of its own: times `ip -batch`, alone or until a mirror has every route.
// Usage: mirror-routes alone|mirror|listener BATCH-FILE COUNT
import { execFile } from 'node:child_process';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Eal, InterfaceProxy, RouteMirror } from 'node-dpdk';
import { ip } from '../harness/ip';

export type Mode = 'alone' | 'mirror' | 'listener';

export interface Mirroring {
  seconds: number;
  /** The longest that the event loop was held up, in milliseconds. */
  blocked: number;
  /** The growth of the process's resident memory. */
  bytes: number;
  overflows: number;
}

async function measure(file: string, done: () => boolean): Promise<Omit<Mirroring, 'overflows'>> {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  const resident = process.memoryUsage.rss();
  const start = performance.now();
  const inserting = promisify(execFile)('ip', ['-batch', file]);
  delays.enable();
  await inserting;
  while (!done()) await sleep(1);
  const seconds = (performance.now() - start) / 1000;
  return { seconds, blocked: delays.max / 1e6, bytes: process.memoryUsage.rss() - resident };
}

async function main(): Promise<Mirroring> {
  const [mode, file = '', count] = process.argv.slice(2);
  ip(
    'link add wire type veth peer name far',
    ...['wire', 'far'].flatMap((name) => [
      `link set ${name} addrgenmode none`,
      `link set ${name} up`,
    ]),
    'address add 169.254.0.254/24 dev wire',
  );
  if (mode === 'alone') return { ...(await measure(file, () => true)), overflows: 0 };

  await using eal = await Eal.init({ vdevs: ['net_null0'] });
  const proxy = new InterfaceProxy();
  const mirror = new RouteMirror(proxy);
  await proxy.bind(eal.port(0), 'wire');
  await sleep(100);
  await mirror.sync();
  const goal = mirror.size + Number(count);
  let unheard = mode === 'listener' ? Number(count) : 0;
  if (unheard > 0) proxy.on('routeAdded', () => unheard--);

  const result = await measure(file, () => mirror.size >= goal && unheard <= 0);
  if (mirror.size !== goal || unheard !== 0) throw new Error('the mirror has too many routes');
  return { ...result, overflows: proxy.stats().overflows };
}

void main().then((result) => console.log(JSON.stringify(result)));
