// A transparent, stateless firewall between two ports. Its filter is a node written in TypeScript.
import { Eal, Graph, nodes } from 'node-dpdk';
import type filter from './firewall/filter';
import { parseRule } from './firewall/rules';
import { COMMON_USAGE, readCommandLine, refuse } from './support/arguments';
import { requirePorts, takeAllFrames } from './support/ports';
import { interruption, runMain, watch } from './support/report';

const USAGE = `Usage: npm run firewall -- [EAL options] -- [options]

  --rule RULE             repeatable; the first rule that matches decides
  --default allow|deny    for packets that match no rule (default: deny)
${COMMON_USAGE}

  RULE      allow|deny [PROTOCOL] [from PREFIX [port PORTS]] [to PREFIX [port PORTS]]
  PROTOCOL  tcp, udp, sctp, icmp, icmp6, gre or a number
  PREFIX    10.0.0.0/8, 2001:db8::1 or any
  PORTS     53 or 1024-65535

Rules hold in both directions and no state is kept, so replies need a rule too.
Tunnels are judged by their outer headers. Whatever the rules say:
  - ARP and IPv6 neighbour discovery pass.
  - Other frames that are not IP, behind at most two VLAN tags, drop as notIp.
  - Cut packets, and first fragments without their whole transport header, drop
    as malformed.
  - IPv4 options, IPv6 extension headers and AH can hide a destination or a port,
    and drop as ipOptions. The exceptions are one IPv4 router alert, and one
    8-byte hop-by-hop or fragment header.
Later fragments show no ports, and in IPv6 no protocol. They match each deny rule
that they might match, and only those allow rules that they must.

Example:
  npm run firewall -- --vdev net_pcap0,rx_pcap=in.pcap --vdev net_pcap1,tx_pcap=out.pcap \\
    -- --rule 'deny tcp to 10.0.0.0/8 port 22' --default allow --duration 1`;

runMain('firewall', async () => {
  const signal = interruption();
  const args = readCommandLine(process.argv.slice(2), {
    rule: { type: 'string', multiple: true },
    default: { type: 'string' },
  });
  if (args.help) return console.log(USAGE);
  const rules = (args.values.rule ?? []).map(parseRule);
  const policy = args.values.default ?? 'deny';
  if (policy !== 'allow' && policy !== 'deny') refuse('--default', 'allow or deny', policy);

  await using eal = await Eal.init(args.eal);
  requirePorts(eal, 2);
  const [left, right] = [eal.port(0), eal.port(1)];
  for (const port of eal.ports) {
    await port.start();
    takeAllFrames(port);
  }

  const graph = new Graph({
    rx: nodes.rx({ ports: [left, right], next: 'filter' }),
    filter: nodes.script<typeof filter>(require.resolve('./firewall/filter'), {
      next: {
        pass: 'tx',
        denied: 'denied',
        notIp: 'notIp',
        malformed: 'malformed',
        ipOptions: 'ipOptions',
      },
      options: { rules, allowByDefault: policy === 'allow', left: left.id, right: right.id },
    }),
    tx: nodes.tx(),
    denied: nodes.drop(),
    notIp: nodes.drop(),
    malformed: nodes.drop(),
    ipOptions: nodes.drop(),
  });
  await graph.start();

  console.error(`filtering between ${left.name} and ${right.name}, default ${policy}`);
  await watch(graph, { seconds: args.duration, json: args.json, signal });
  console.error(`counters: ${JSON.stringify(graph.stats().nodes.filter.counters)}`);
});
