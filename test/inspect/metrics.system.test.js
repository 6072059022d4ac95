const { execFileSync, spawnSync } = require('node:child_process');
const { formatMetrics, Graph, Mempool, nodes, snapshot } = require('node-dpdk');
const { onPort, udp } = require('../flow/support');
const { until, useEal } = require('../support/eal');
const { TOOLS_PATH } = require('../support/process');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { save } = useScripts(t);

function expectPromtoolToAccept(input) {
  const env = { PATH: TOOLS_PATH };
  const { error, status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, env });
  expect({ error, status, stderr: `${stderr}` }).toEqual({ status: 0, stderr: '' });
}

/** By the OpenMetrics project's reference parser, which refuses any departure from the format. */
function parse(input) {
  const script = `
import json, sys
from prometheus_client.openmetrics.parser import text_string_to_metric_families as parse
print(json.dumps([{'type': f.type, 'name': s.name, 'labels': s.labels, 'value': str(s.value)}
                  for f in parse(sys.stdin.buffer.read().decode()) for s in f.samples]))`;
  const samples = JSON.parse(execFileSync('/usr/bin/python3', ['-c', script], { input }));
  const named = (name) => samples.filter((sample) => sample.name === `node_dpdk_${name}`);
  return { samples, of: (name) => named(name).map(({ labels, value }) => [labels, value]) };
}

test('promtool and a strict parser accept the metrics, which add up', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  await input.flows.create(onPort(53, 'count / drop'));
  const script = save(() => ({
    edges: ['out', 'block'],
    counters: ['seen', 'low'],
    setup:
      ({ edges, counters }) =>
      (packet) => {
        counters.seen.add(1);
        counters.low.add(-Number.MAX_VALUE);
        return packet.udp.dstPort === 80 ? edges.out : edges.block;
      },
  }));
  const definition = {
    rx: nodes.rx({ ports: [input], next: 'filter' }),
    filter: nodes.script(script, { next: { out: 'tx', block: 'blocked' } }),
    blocked: nodes.drop(),
    tx: nodes.tx({ port: output }),
  };
  const graph = t.track(new Graph(definition, { name: 'g' }));
  const frames = [53, 53, 53, 22, 22, 80].map((port) => udp(port));
  input.send(frames);
  await graph.start();
  await until(() => graph.stats().received === 3);

  const taken = await snapshot();
  const text = formatMetrics(taken);
  expectPromtoolToAccept(text);
  expect(formatMetrics(JSON.parse(JSON.stringify(taken)))).toContain('node_dpdk_clock_hertz');
  const { of, samples } = parse(text);
  const lcore = { graph: 'g', lcore: '0' };
  const flow = { port: 'net_ring0', flow: '0' };
  expect(of('graph_received_packets_total')).toEqual([[lcore, '3']]);
  expect(of('graph_forwarded_packets_total')).toEqual([[lcore, '1']]);
  expect(of('graph_dropped_packets_total')).toEqual([[{ ...lcore, reason: 'blocked' }, '2']]);
  expect(of('node_packets_total')).toContainEqual([{ ...lcore, node: 'tx' }, '1']);
  expect(of('node_value').map(([{ name }, value]) => [name, value])).toEqual([
    ['seen', '3'],
    ['low', '-inf'],
  ]);
  expect(of('port_tx_packets_total')).toContainEqual([{ port: 'net_ring1' }, '1']);
  expect(of('flow_hit_packets_total')).toEqual([[flow, '3']]);
  expect(of('flow_hit_bytes_total')).toEqual([[flow, `${3 * frames[0].length}`]]);

  expect(parse(formatMetrics(taken, { typedCounters: true })).samples).toEqual(
    samples.map((each) => ({ ...each, type: each.name.endsWith('_total') ? 'counter' : 'gauge' })),
  );
});

test('labels keep quotes and newlines, spell out escape codes, and never repeat', async () => {
  await t.init();
  const kept = ['a"} 1\nb{c="', 'back\\', '\\n', '# EOF', 'é😀'];
  const names = [...kept, '\x1b[2J\r\x9b', 'twin', 'twin', '\ud800', '\ud801'];
  for (const name of names) t.track(new Mempool({ name, capacity: 100 }));
  const text = formatMetrics(await snapshot());
  expect(text.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  expectPromtoolToAccept(text);
  expect(parse(text).of('pool_mbufs')).toEqual([
    ...[...kept, '\\x1b[2J\\x0d\\x9b'].map((pool) => [{ pool }, '100']),
    [{ pool: 'twin' }, '200'],
    [{ pool: '\ufffd' }, '200'],
  ]);
});
