// IPv4 source NAT on two lcores, in TypeScript. Both directions of a flow meet on one lcore.
import { Eal, Graph, nodes, PredictableRss } from 'node-dpdk';
import { readArguments, USAGE } from './nat/arguments';
import { startExpiry } from './nat/expiry';
import { createFlowTable, Flows } from './nat/flows';
import screen from './nat/screen';
import translate from './nat/translate';
import { requirePorts } from './support/ports';
import { interruption, runMain, watch } from './support/report';

/** A short redirection table leaves a flow the most ports to choose from. */
const RETA_SIZE = 4;

const byName = <Name extends string, Value>(
  names: readonly Name[],
  value: (name: Name) => Value,
): Record<Name, Value> =>
  Object.fromEntries(names.map((name) => [name, value(name)])) as Record<Name, Value>;

runMain('nat', async () => {
  const signal = interruption();
  const args = readArguments(process.argv.slice(2));
  if (!args) return console.log(USAGE);

  await using eal = await Eal.init(args.eal);
  requirePorts(eal, 2);
  const [lanPort, wanPort] = [eal.port(0), eal.port(1)];
  // Each lcore needs a Tx queue of its own, and net_tap as many Rx queues as Tx queues.
  for (const port of eal.ports) await port.start({ rxQueues: 2, txQueues: 2 });
  const lan = { ...args.lan, port: lanPort.id, mac: lanPort.mac };
  const wan = { ...args.wan, port: wanPort.id, mac: wanPort.mac };

  // In a reply, the public port is the destination port: bits 80 to 95 of what RSS hashes.
  const helpers = { publicPort: { offset: 80, length: 16 } };
  const rss = new PredictableRss({ retaSize: RETA_SIZE, helpers });
  const table = createFlowTable(rss, wan.address, args.limits);
  const flows = new Flows(table);
  await using expiry = startExpiry(flows);

  // Every edge but these leads to a drop node of its own name.
  const onward: Record<string, string> = { pass: 'translate', answer: 'tx', forward: 'tx' };
  const target = (edge: string): string => onward[edge] ?? edge;
  const reasons = [...screen.edges, ...translate.edges].filter((edge) => !onward[edge]);
  const graph = new Graph({
    rx: nodes.rx({ ports: [lanPort, wanPort], next: 'spread' }),
    spread: nodes.rss({ key: rss, next: 'screen' }),
    screen: nodes.script<typeof screen>(require.resolve('./nat/screen'), {
      next: byName(screen.edges, target),
      options: { lan, wan },
    }),
    translate: nodes.script<typeof translate>(require.resolve('./nat/translate'), {
      next: byName(translate.edges, target),
      options: { lan, wan, table, timeouts: args.timeouts },
    }),
    tx: nodes.tx(),
    ...byName(reasons, () => nodes.drop()),
  });
  // The last two of the EAL's lcores, or its only one twice.
  const cpus = [...eal.lcores, ...eal.lcores].slice(-2).map((lcore) => lcore.cpus);
  await graph.start({ cpus });

  console.error(`RSS key: ${rss.key.toString('hex')}`);
  console.error(`LAN: ${lanPort.name}, ${lan.mac}\nWAN: ${wanPort.name}, ${wan.mac}`);
  console.error(`translating ${lan.prefix} to ${wan.address}`);
  await watch(graph, { seconds: args.duration, json: args.json, signal });

  const stats = graph.stats();
  const counters = {
    ...stats.nodes.translate.counters,
    flowsPerLcore: stats.lcores.map((lcore) => lcore.nodes.translate.counters.flows),
    expired: expiry.released,
  };
  console.error(`counters: ${JSON.stringify(counters)}`);
});
