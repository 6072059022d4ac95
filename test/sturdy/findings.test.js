// What the random calls have found.
const { Packet, nodes } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
const { useEal, expectMisuse } = require('../support/eal');
const { seeded } = require('../support/random');

const t = useEal();

test('pkt_cls passes each packet once when its edges lead to one node', async () => {
  await t.init();
  const [port] = await linkedPorts();
  const { pick } = seeded('pkt_cls');
  const kinds = [
    { arp: {} },
    { ipv4: { src: '10.0.0.1', dst: '10.0.0.2' } },
    { ipv6: { src: '::1', dst: '::2' } },
  ];
  const frames = Array.from({ length: 500 }, (_, n) =>
    Packet.build({ ...pick(kinds), payload: `packet ${n}` }).toBuffer(),
  );
  const graph = {
    rx: nodes.rx({ ports: [port], next: 'kind' }),
    kind: nodes.stock('pkt_cls', { next: { pkt_drop: 'tx', ip4_lookup: 'tx' } }),
    tx: nodes.tx({ port }),
  };
  const { sent } = await runGraph(graph, frames, { timeout: 30_000 });
  const hex = (list) => list.map((frame) => frame.toString('hex'));
  expect(hex(sent.get(port))).toEqual(hex(frames));
});

test('createBulk refuses an array that is too long before it copies it', async () => {
  const [port] = await t.ports(['net_null0']);
  await expectMisuse(
    () => port.flows.createBulk(new Array(2 ** 32 - 1)),
    /at most 4194304, got 4294967295/,
  );
});

test('a table refuses a pattern that is too long before it walks it', async () => {
  const [port] = await t.ports(['net_null0']);
  const options = { capacity: 1, patterns: [new Array(2 ** 32 - 1)], actions: [[]] };
  await expectMisuse(() => port.flows.createTable(options), /at most 32 entries, got 4294967295/);
});
