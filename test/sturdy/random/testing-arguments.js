// As arguments.js, for node-dpdk/testing.
const { nodes } = require('node-dpdk');
const s = require('./samples');

const linked = (w) => w.any('Port', ({ name }) => /link/.test(name));
function source(w) {
  const port = linked(w);
  return port ? nodes.rx({ ports: [port], next: 'end' }) : s.node(w, 'source');
}
const run = (w) => ({ timeout: 1000, port: w.chance(2) ? linked(w) : undefined });
const fields = (w) => [{ ...s.tuple(w), payload: w.bytes(8) }];
const pcap = (w) => [
  [s.frame(w), { data: s.frame(w), time: 1n, length: 2000 }],
  { format: w.pick(['pcap', 'pcapng']) },
];

module.exports = {
  testEal: () => [{ vdevs: ['net_null0'] }],
  checkLeaks: (w) => [w.any('Eal')],
  linkedPorts: (w) => [{ rxQueues: 2, rxDescriptors: 64, txDescriptors: 64, pool: s.pool(w) }],
  udp: fields,
  tcp: fields,
  icmp: (w) => [{ dst: s.ipv4(w), payload: w.bytes(8) }],
  arp: () => [{}],
  readPcap: () => ['in.pcap'],
  toPcap: pcap,
  writePcap: (w) => ['written.pcap', ...pcap(w)],
  runNode: (w) => [s.node(w, 'middle'), s.frames(w), run(w)],
  runGraph: (w) => [{ source: source(w), end: s.node(w, 'end') }, s.frames(w), run(w)],
  runFlows: (w) => [w.some(3, () => s.ruleObject(w)), s.frames(w), { egress: false }],
  namespaceHost: (w) => [{ addresses: ['10.0.0.9/8'], neighbours: { [s.ipv4(w)]: s.mac(w) } }],
};
