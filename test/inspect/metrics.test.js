const { Graph, formatMetrics, nodes, snapshot } = require('node-dpdk');
const { expectMisuse, until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');

const t = useEal();

test("a graph's counters are samples with its name and lcore as labels", async () => {
  await t.init();
  const make = nodes.generator({ packets: numbered(1), count: 42, next: 'end' });
  const graph = t.track(new Graph({ make, end: nodes.drop() }, { name: 'g' }));
  await graph.start();
  await until(() => graph.stats().received === 42);
  const lines = formatMetrics(await snapshot()).split('\n');
  expect(lines).toContain('node_dpdk_graph_received_packets_total{graph="g",lcore="0"} 42');
  expect(lines.slice(-2)).toEqual(['# EOF', '']);
});

test('refuses what is not a snapshot', async () => {
  await t.init();
  const pending = snapshot();
  await expectMisuse(() => formatMetrics(pending), /the result of await snapshot\(\), got Promise/);
  await expectMisuse(async () => formatMetrics(await pending, { typed: true }), /unknown key/);
});
