// top, when its output is no terminal.
const { Graph, nodes } = require('node-dpdk');
const { until } = require('../support/eal');
const { numbered } = require('../support/frames');
const { useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();

function watch() {
  const top = box.cli('top', '--json', '--interval', '0.05');
  const readings = () => top.output.stdout.split('\n').slice(0, -1).map(JSON.parse);
  /** Until a reading has come that began after this call. */
  const settle = () => {
    const seen = readings().length;
    return until(() => readings().length > seen + 2);
  };
  return { ...top, readings, settle };
}

const named = (list, name) => list.find((item) => item.name === name);

test('rates over time add up to what happened', async () => {
  const { eal, graph } = await traffic();
  await graph.stop();
  const [port] = await eal.addDevice('net_ring0');
  const [file] = await eal.addDevice(`net_pcap0,tx_pcap=${box.file('sent.pcap')}`);
  await Promise.all([port.start(), file.start()]);
  await port.flows.create('ingress pattern eth / end actions count / drop / end');
  const top = watch();
  await top.settle();
  expect([file.send(numbered(3, 100)), port.send(numbered(25))]).toEqual([3, 25]);
  expect(port.receive()).toEqual([]);
  await until(() => top.readings().at(-1).ports[1].flows[0].hits === 25);
  await top.settle();
  const total = (rate, id = 1) =>
    top.readings().reduce((sum, { ports, seconds }) => sum + rate(ports[id]) * seconds, 0);
  expect(total(({ txBitsPerSecond }) => txBitsPerSecond, 2)).toBeCloseTo(3 * 100 * 8);
  expect(total(({ txPps }) => txPps)).toBeCloseTo(25);
  expect(total(({ flows }) => flows[0].pps)).toBeCloseTo(25);
  expect(total(({ drops }) => drops[0]?.pps ?? 0)).toBeCloseTo(25);
  const { stdout } = await box.run('top', '-c1', '-i.05');
  expect(stdout).toMatch(/^flowDropped +port 1 +0 +25$/m);
  expect(stdout).toMatch(/^1\/\d+ ingress pattern eth .* 0 +25$/m);
});

test("a graph's rates agree with its traffic", async () => {
  await traffic();
  const { stdout } = await box.run('top', '--json', '--count', '1');
  const { pid, graphs, pools } = JSON.parse(stdout);
  const [{ receivedPps, forwardedPps, nodes, lcores, drops }] = graphs;
  expect(pid).toBe(process.pid);
  expect(forwardedPps / receivedPps).toBeCloseTo(2 / 3, 1);
  expect(lcores).toMatchObject([{ receivedPps, forwardedPps, idle: 'backoff' }]);
  expect(drops).toMatchObject([{ node: 'bin', reason: 'bin', pps: named(nodes, 'bin').pps }]);
  expect(named(nodes, 'sort').packetsPerCall).toBeGreaterThanOrEqual(1);
  expect(named(nodes, 'sort').cyclesPerPacket).toBeGreaterThan(0);
  expect(pools.map(({ name }) => name)).toEqual(['net_null0', 'source']);
});

test('plain text has every row, whole names and no escape codes', async () => {
  await traffic({ bin: `\x1b]0;"${'x'.repeat(50)}\x07` });
  const { code, stdout } = await box.run('top', '-c', '2', '-i', '0.1');
  expect(code).toBe(0);
  expect(stdout).toMatch(/^[ -~\n]+$/);
  const headings = ['PORT', 'LCORE', 'NODE', 'DROP', 'POOL'];
  expect(stdout.match(/^[A-Z]+/gm)).toEqual([...headings, ...headings]);
  expect(stdout).toMatch(/^\\x1b\]0;"x{50}\\x07 +drop /m);
});

test('it follows graphs that update, restart, vanish and come, until the program ends', async () => {
  const { eal, graph } = await traffic();
  const top = watch();
  const shapes = async () => {
    await top.settle();
    return top
      .readings()
      .at(-1)
      .graphs.map(({ nodes }) => nodes.map(({ name }) => name).join());
  };
  expect(await shapes()).toEqual([expect.stringMatching(/^source,sort/)]);
  await graph.update({ sort: nodes.drop() });
  expect(await shapes()).toEqual(['source,sort']);
  await graph.stop();
  await graph.start();
  expect(await shapes()).toEqual(['source,sort']);
  await graph.stop();
  expect(await shapes()).toEqual([]);
  const source = nodes.generator({ packets: numbered(1), rate: 100, next: 'constructor' });
  await new Graph({ source, constructor: nodes.drop() }).start();
  expect(await shapes()).toEqual(['source,constructor']);
  await eal.close();
  const { code, stdout, stderr } = await top.done;
  expect([code, stderr]).toEqual([0, 'node-dpdk: the program has ended\n']);
  expect(stdout).not.toMatch(/:-\d|ps":null/);
});
