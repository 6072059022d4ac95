// A router that Linux controls: each port gets an interface for ip, BIRD or FRR to configure.
import { readFileSync } from 'node:fs';
import { Eal, Graph, InterfaceProxy, RouteMirror, nodes } from 'node-dpdk';
import { COMMON_USAGE, readCommandLine, refuse } from './support/arguments';
import { takeAllFrames } from './support/ports';
import { interruption, runMain, watch } from './support/report';

const USAGE = `\
Usage: npm run linux-router -- [EAL arguments] -- [options]

Port N gets the interface dpdkN. Give those addresses, set them up, and it routes.

  --queues COUNT          of every port, each with an lcore (default 1)
  --mtu BYTES             of every port (default 1500)
  -P, --promiscuous       receive frames for any MAC address
  --idle MODE             interrupt (default), backoff or poll
  --max-routes COUNT      leave out the routes beyond this many
  --netlink-buffer BYTES  for messages from Linux (default 32 MB)
${COMMON_USAGE}`;

const OPTIONS = {
  queues: { type: 'string' },
  mtu: { type: 'string' },
  promiscuous: { type: 'boolean', short: 'P' },
  idle: { type: 'string' },
  'max-routes': { type: 'string' },
  'netlink-buffer': { type: 'string' },
} as const;
const IDLE_MODES = ['interrupt', 'backoff', 'poll'] as const;

function count(option: string, text: string | undefined, most = Infinity): number | undefined {
  if (text === undefined) return undefined;
  if (!/^[1-9]\d{0,9}$/.test(text)) refuse(option, 'a whole number above 0', text);
  return Number(text) <= most ? Number(text) : refuse(option, `at most ${most}`, text);
}

const warn = ({ message }: { message: string }): void => console.error(`warning: ${message}`);

/** Warns of what `ip link` can do to an interface that its port cannot follow. */
function watchInterfaces(proxy: InterfaceProxy): void {
  proxy.on('warning', warn);
  proxy.on('linkRemoved', ({ port, link }) => {
    warn({ message: `${JSON.stringify(link.name)} was deleted, so port ${port.id} is out of use` });
  });
  proxy.on('mtu', ({ port, mtu }) => {
    if (mtu > port.mtu) warn({ message: `port ${port.id} stays at MTU ${port.mtu}; see --mtu` });
  });
}

/** Linux still gets the frames of a net_af_packet port's interface, and would act on each twice. */
function warnOfSharedInterfaces(argv: string[]): void {
  const isOff = (path: string): boolean => {
    try {
      return readFileSync(`/proc/sys/net/${path}`, 'utf8').trim() === '0';
    } catch {
      return false;
    }
  };
  for (const [, name] of argv.join(' ').matchAll(/af_packet\S*,iface=([\w.-]+)/g)) {
    const [filter, ipv6] = [`ipv4/conf/${name}/rp_filter`, `ipv6/conf/${name}/disable_ipv6`];
    if ((isOff(filter) && isOff('ipv4/conf/all/rp_filter')) || isOff(ipv6)) {
      warn({ message: `Linux listens on ${name} too; run sysctl net/${filter}=1 net/${ipv6}=1` });
    }
  }
}

runMain('linux-router', async () => {
  const signal = interruption();
  const { values, ...args } = readCommandLine(process.argv.slice(2), OPTIONS);
  if (args.help) return console.log(USAGE);
  const idle =
    IDLE_MODES.find((mode) => mode === (values.idle ?? IDLE_MODES[0])) ??
    refuse('--idle', `one of ${IDLE_MODES.join(', ')}`, values.idle ?? '');
  const queues = count('--queues', values.queues);
  const mtu = count('--mtu', values.mtu);
  const maxRoutes = count('--max-routes', values['max-routes'], 2 ** 22);
  const socketBuffer = count('--netlink-buffer', values['netlink-buffer'], 2 ** 30);

  await using eal = await Eal.init(args.eal, { pci: 'all' });
  // With no port at all, this throws and says why.
  eal.port(0);
  if (queues && queues > eal.lcores.length) {
    refuse('--queues', `at most the ${eal.lcores.length} lcores of the EAL`, `${queues}`);
  }
  const cpus = eal.lcores.slice(-(queues ?? 1)).map((lcore) => lcore.cpus);
  for (const port of eal.ports) {
    await port.start({ mtu, rxQueues: queues, rxInterrupts: idle === 'interrupt' });
    if (values.promiscuous) takeAllFrames(port);
    port.on('removed', () => warn({ message: `the device of port ${port.id} has gone` }));
  }

  const proxy = new InterfaceProxy({ socketBuffer });
  watchInterfaces(proxy);
  const mirror = new RouteMirror(proxy, { maxRoutes }).on('warning', warn);
  for (const port of eal.ports) await proxy.create(port);
  await mirror.sync();

  const graph = new Graph({
    rx: nodes.rx({ ports: eal.ports, next: 'route' }),
    fromLinux: nodes.fromLinux(proxy, { next: 'tx' }),
    route: nodes.linuxRoute(mirror, { next: { forward: 'tx', linux: 'toLinux' } }),
    toLinux: nodes.toLinux(proxy),
    tx: nodes.tx(),
  });
  await graph.start({ cpus, idle });

  warnOfSharedInterfaces(args.eal);
  for (const { id, name, mac } of eal.ports) console.error(`dpdk${id}: ${name}, ${mac}`);
  console.error(
    `forwarding by Linux's routes on ${cpus.length} lcore${cpus.length > 1 ? 's' : ''}`,
  );
  const extra = (): object => {
    const { route, toLinux, fromLinux } = graph.stats().nodes;
    const refused = Object.values(toLinux.dropped).reduce((sum, n) => sum + n, 0);
    const linux = { toLinux: toLinux.packets - refused, fromLinux: fromLinux.packets };
    return { ...route.counters, ...linux, mirror: { ...mirror.stats(), ...proxy.stats() } };
  };
  await watch(graph, { seconds: args.duration, json: args.json, signal, extra });
});
