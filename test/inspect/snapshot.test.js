const { setImmediate: nextTurn } = require('node:timers/promises');
const { Eal, FlowRule, Graph, Mempool, nodes, snapshot } = require('node-dpdk');
const { onPort, udp } = require('../flow/support');
const { expectDpdkError, until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');

const t = useEal();
const software = { engine: 'software' };
const counting = (count) => Array.from({ length: count }, (_, n) => onPort(n, 'count / drop'));
const flowsNow = async () => (await snapshot()).ports[0].flows;

test('needs an open Eal', () => expectDpdkError(snapshot, 'EBADF', /no Eal is open/));

test('has every port and pool, and the graphs that run', async () => {
  const eal = await t.init({ vdevs: ['net_ring0', 'net_ring1', 'net_null0'] });
  const [input, output] = eal.ports;
  const pool = new Mempool({ name: 'shared', capacity: 4000 });
  for (const port of [input, output]) await port.start({ pool });
  const definition = {
    rx: nodes.rx({ ports: [input], next: 'tx' }),
    tx: nodes.tx({ port: output }),
  };
  const graph = t.track(new Graph(definition, { name: 'wire' }));
  const before = await snapshot();
  expect(before.graphs).toEqual([]);

  input.send(numbered(40));
  await graph.start();
  await until(() => graph.stats().forwarded === 40);
  const after = await snapshot();
  expect(after.seconds).toBeGreaterThan(before.seconds);
  expect(JSON.parse(JSON.stringify(after))).toEqual(after);
  expect(after).toMatchObject({
    cyclesPerSecond: eal.info.cyclesPerSecond,
    ports: [
      { id: 0, name: 'net_ring0', started: true, link: { up: true }, stats: { rxPackets: 40 } },
      { id: 1, driver: 'net_ring', stats: { txPackets: 40 }, flows: undefined },
      { id: 2, started: false, stats: { rxPackets: 0 } },
    ],
    pools: [{ name: 'shared', size: 4000, inUse: 40 }],
    graphs: [
      {
        name: 'wire',
        nodes: [
          { name: 'rx', kind: 'rx', source: true, edges: [{ label: 'next', target: 'tx' }] },
          { name: 'tx', kind: 'tx', source: false, edges: [] },
        ],
        stats: { received: 40, forwarded: 40 },
      },
    ],
  });
  await graph.stop();
  expect((await snapshot()).graphs).toEqual([]);
});

test('reads the rules that count, and resets none', async () => {
  const [port] = await t.ports(['net_ring0']);
  const rule = onPort(53, 'count / drop');
  const [, flow] = await port.flows.createBulk([onPort(22, 'drop'), rule]);
  port.send([udp(53), udp(53), udp(22)]);
  port.receive();
  const count = { hits: 2, bytes: 2 * udp(53).length };
  expect(await flowsNow()).toEqual({
    rules: 2,
    lost: { dropped: 3, isolated: 0, missed: 0, failed: 0 },
    counted: [{ id: 1, rule: FlowRule.parse(rule).toString(), ...count }],
  });
  expect(await flow.query({ reset: true })).toEqual(count);
  expect((await flowsNow()).counted).toMatchObject([{ hits: 0 }]);
});

test('reads 256 of many rules, and others once those are gone', async () => {
  const [port] = await t.ports(['net_ring0']);
  const flows = await port.flows.createBulk(counting(1000), software);
  const ids = (from, to) => flows.slice(from, to).map(({ id }) => ({ id }));
  expect(await flowsNow()).toMatchObject({ rules: 1000, counted: ids(0, 256) });
  await Promise.all(flows.slice(0, 700).map((flow) => flow.destroy()));
  expect(await flowsNow()).toMatchObject({ rules: 300, counted: ids(700, 956) });
});

test('does not wait for a change of rules that is under way', async () => {
  const [port] = await t.ports(['net_ring0']);
  await port.flows.createBulk(counting(3), software);
  let taken;
  function* untilTaken() {
    for (let n = 0; !taken; n++) yield onPort(n % 65536, 'drop');
  }
  const loading = port.flows.createBulk(untilTaken(), software);
  await nextTurn();
  taken = await flowsNow();
  expect(taken).toMatchObject({ rules: 3, counted: [{ id: 0 }, { id: 1 }, { id: 2 }] });
  await loading;
});

test('holds while rules, graphs, ports and the Eal close', async () => {
  for (let round = 0; round < 3; round++) {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const port = eal.port(0);
    const work = (async () => {
      await port.start();
      await port.flows.createBulk(counting(300), software);
      const graph = new Graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() });
      await graph.start();
      await graph.update({ end: nodes.tx() });
      await port.flows.flush();
      await port.flows.createBulk(counting(300), software);
      await graph.close();
      await (round === 0 ? undefined : port.close());
      await eal.close();
    })();
    while (!eal.closed) {
      const { ports } = await snapshot();
      for (const { id, rule } of ports[0]?.flows?.counted ?? [])
        expect(rule).toContain(`dst is ${id % 300} `);
      await nextTurn();
    }
    await work;
  }
});
