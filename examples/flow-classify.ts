// DPDK's flow_classify sample: forwards between pairs of ports, and counts what each rule matches.
import { Eal, FlowClassifier, Graph, nodes, type NodeDefinition } from 'node-dpdk';
import { COMMON_USAGE, readCommandLine } from './support/arguments';
import { takeAllFrames } from './support/ports';
import { interruption, runMain, watch } from './support/report';

const USAGE = `Usage: npm run flow-classify -- [EAL options] -- --rule_ipv4=FILE [options]

  --rule_ipv4 FILE        the rules, one a line; IPv6 rules may be among them
${COMMON_USAGE}

  src/len dst/len sport : mask dport : mask proto/mask priority   (the lowest wins)
  @src/len dst/len lo : hi lo : hi proto/mask                     (the first wins)

Every packet is forwarded, between ports 0 and 1, 2 and 3, and so on.

Example:
  npm run flow-classify -- --vdev net_pcap0,rx_pcap=in.pcap --vdev net_pcap1,tx_pcap=out.pcap \\
    -- --rule_ipv4=examples/flow-classify/rules.txt --duration 1`;

runMain('flow-classify', async () => {
  const signal = interruption();
  const args = readCommandLine(process.argv.slice(2), { rule_ipv4: { type: 'string' } });
  if (args.help) return console.log(USAGE);
  const path = args.values.rule_ipv4;
  if (!path) throw new RangeError('--rule_ipv4=FILE is missing; see --help');
  const rules = FlowClassifier.readRules(path);
  if (rules.length === 0) console.error(`warning: ${JSON.stringify(path)} has no rules`);

  // As in C, every NIC bound for DPDK is used unless the EAL arguments say otherwise.
  await using eal = await Eal.init(args.eal, { pci: 'all' });
  // With no port at all, this throws and says why.
  eal.port(0);
  if (eal.ports.length % 2 !== 0) {
    const found = eal.ports.map((port) => port.name).join(', ');
    throw new RangeError(`needs an even number of ports, but found ${found}`);
  }
  const classifier = new FlowClassifier();
  const ids = await classifier.add(rules);

  const paths: Record<string, NodeDefinition> = {};
  for (const [n, port] of eal.ports.entries()) {
    await port.start();
    takeAllFrames(port);
    const [classify, tx]: [string, string] = [`classify${n}`, `tx${n ^ 1}`];
    paths[`rx${n}`] = nodes.rx({ ports: [port], next: classify });
    paths[classify] = nodes.classify(classifier, { next: { match: tx, default: tx } });
    paths[tx] = nodes.tx({ port: eal.ports[n ^ 1] });
  }
  const graph = new Graph(paths);
  await graph.start();

  const counts = (): { rules: number[]; unmatched: number } => ({
    rules: ids.map((id) => classifier.count(id)?.hits ?? 0),
    unmatched: classifier.stats().unmatched.hits,
  });
  console.error(`classifying by ${rules.length} rules on ${eal.ports.length} ports`);
  await watch(graph, { seconds: args.duration, json: args.json, signal, extra: counts });
  if (args.json) return;
  const { rules: hits, unmatched } = counts();
  hits.forEach((count, n) => console.log(`rule[${n}] count=${count}`));
  console.log(`unmatched count=${unmatched}`);
});
