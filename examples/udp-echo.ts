// A UDP echo server with no kernel beneath it: one TypeScript node answers ARP, ping and UDP.
import { isIPv4 } from 'node:net';
import { Eal, Graph, nodes, Packet, subnet } from 'node-dpdk';
import { COMMON_USAGE, readCommandLine, refuse } from './support/arguments';
import { requirePorts } from './support/ports';
import { interruption, runMain, watch } from './support/report';
import { nonHosts } from './udp-echo/hosts';
import type responder from './udp-echo/responder';

const USAGE = `Usage: npm run udp-echo -- [EAL options] -- --address ADDRESS [options]

  --address ADDRESS       the server's IPv4 address; as 192.0.2.7/24, it also
                          knows its subnet's broadcast address
  --port PORT             the UDP port (default: 7)
${COMMON_USAGE}

It answers ARP, ping and UDP for its address, and drops the rest as:
  notForUs      for another MAC or IP address
  unsupported   another protocol or message, a VLAN tag, or IP options
  malformed     cut short, or with impossible lengths
  badChecksum   in IPv4, ICMP or UDP
  badSource     from a broadcast, multicast, loopback or zero address or its own;
                from port 0; or from its own port, as two servers would never stop
  fragment      nothing is reassembled
  closedPort    for another UDP port

Example:
  npm run udp-echo -- --vdev net_tap0,iface=echo0 -- --address 192.0.2.7/24`;

function parseAddress(text: string | undefined): { address: string; prefixLength: number } {
  if (text === undefined) throw new RangeError('--address is required; see --help');
  const [, address = '', length = '32'] = /^([\d.]+)(?:\/([12]?\d|3[0-2]))?$/.exec(text) ?? [];
  const prefixLength = Number(length);
  const isIn = (prefix: string): boolean | undefined =>
    Packet.build({ ipv4: { src: address } }).ipv4?.srcIn(subnet(prefix));
  if (isIPv4(address) && !nonHosts(address, prefixLength).some(isIn)) {
    return { address, prefixLength };
  }
  return refuse('--address', "a host's IPv4 address, such as 192.0.2.7 or 192.0.2.7/24", text);
}

function parsePort(text = '7'): number {
  const port = /^\d+$/.test(text) ? Number(text) : NaN;
  return port >= 1 && port <= 65535 ? port : refuse('--port', 'from 1 to 65535', text);
}

runMain('udp-echo', async () => {
  const signal = interruption();
  const args = readCommandLine(process.argv.slice(2), {
    address: { type: 'string' },
    port: { type: 'string' },
  });
  if (args.help) return console.log(USAGE);
  const { address, prefixLength } = parseAddress(args.values.address);
  const udpPort = parsePort(args.values.port);

  await using eal = await Eal.init(args.eal);
  requirePorts(eal, 1);
  const port = eal.port(0);
  await port.start();

  const graph = new Graph({
    rx: nodes.rx({ ports: [port], next: 'responder' }),
    responder: nodes.script<typeof responder>(require.resolve('./udp-echo/responder'), {
      next: {
        reply: 'tx',
        notForUs: 'notForUs',
        unsupported: 'unsupported',
        malformed: 'malformed',
        badChecksum: 'badChecksum',
        badSource: 'badSource',
        fragment: 'fragment',
        closedPort: 'closedPort',
      },
      options: { mac: port.mac, address, prefixLength, udpPort },
    }),
    tx: nodes.tx(),
    notForUs: nodes.drop(),
    unsupported: nodes.drop(),
    malformed: nodes.drop(),
    badChecksum: nodes.drop(),
    badSource: nodes.drop(),
    fragment: nodes.drop(),
    closedPort: nodes.drop(),
  });
  await graph.start();

  console.error(`answering at ${address}:${udpPort} on ${port.name}, ${port.mac}`);
  await watch(graph, { seconds: args.duration, json: args.json, signal });
  console.error(`counters: ${JSON.stringify(graph.stats().nodes.responder.counters)}`);
});
