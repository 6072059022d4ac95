// Rules in net_tap's driver, which needs TC filters that the guest's kernel has.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Eal } = require('node-dpdk');
const { udp, dstPortOf, onPort } = require('../../flow/support');
const { check } = require('../support/check');

const LAST = 999;

async function openTap() {
  fs.writeFileSync('/proc/sys/net/ipv6/conf/default/disable_ipv6', '1');
  const eal = await Eal.init({ vdevs: ['net_tap0,iface=t0'], memory: 128 });
  const [tap] = eal.ports;
  await tap.start({ rxQueues: 2 });
  // This kernel lets net_af_packet attach only to an interface that is up.
  const [kernel] = await eal.addDevice('net_af_packet0,iface=t0,qdisc_bypass=0');
  await kernel.start();

  /** Where frames for these ports arrive, as 'port@queue', or as 'port' unless a rule steers it. */
  async function arrivals(dstPorts, steered) {
    await kernel.stop();
    await kernel.start();
    await sleep(200);
    kernel.send([...dstPorts, LAST].map((dstPort) => udp(dstPort)));
    const seen = [];
    for (let tries = 0, after = 5; after > 0 && tries < 500; tries++, await sleep(10)) {
      for (const queue of [0, 1]) {
        for (const port of tap.receive({ queue }).map(dstPortOf))
          seen.push(steered.includes(port) ? `${port}@${queue}` : `${port}`);
      }
      if (seen.includes(`${LAST}`)) after--;
    }
    return seen.filter((name) => name !== `${LAST}`).sort();
  }
  return { eal, tap, arrivals: () => arrivals([1, 2, 3, 4], [2, 3]) };
}

const RULES = [
  onPort(1, 'drop'),
  onPort(2, 'drop', 'priority 2 ingress'),
  onPort(2, 'queue index 1', 'priority 1 ingress'),
  onPort(3, 'queue index 0', 'priority 3 ingress'),
];
const EXPECTED = ['2@1', '3@0', '4'];
const engines = (flows) => [...new Set(flows.map(({ engine }) => engine))];

for (const engine of ['hardware', 'software']) {
  check(`rules in ${engine} drop and steer, also after a restart`, {}, async () => {
    const { eal, tap, arrivals } = await openTap();
    const flows = await tap.flows.createBulk(RULES, { engine });
    assert.deepEqual(engines(flows), [engine]);
    assert.deepEqual(await arrivals(), EXPECTED);
    await tap.stop();
    await tap.start();
    assert.deepEqual([tap.flows.size, await arrivals()], [RULES.length, EXPECTED]);
    await flows[0].destroy();
    assert.deepEqual(await arrivals(), ['1', ...EXPECTED]);
    await eal.close();
  });
}

check('auto uses the driver, and moves its rules when one needs software', {}, async () => {
  const { eal, tap, arrivals } = await openTap();
  const flows = await tap.flows.createBulk(RULES);
  await assert.rejects(tap.flows.create(onPort(4, 'count / queue index 7')), { code: 'EINVAL' });
  await tap.flows.create(onPort(9, 'drop', 'egress'));
  assert.deepEqual(engines(flows), ['hardware']);

  const counted = await tap.flows.create(onPort(4, 'count / drop'));
  assert.deepEqual(engines(tap.flows.list()), ['software']);
  assert.deepEqual([await arrivals(), (await counted.query()).hits], [['2@1', '3@0'], 1]);
  await assert.rejects(tap.flows.create(RULES[0], { engine: 'hardware' }), { code: 'EBUSY' });

  await tap.flows.flush();
  assert.equal((await arrivals()).length, 4);
  assert.equal((await tap.flows.create(RULES[0])).engine, 'hardware');
  await eal.close();
});

check("a driver's refusal points at its cause, and leaves nothing", {}, async () => {
  const { eal, tap, arrivals } = await openTap();
  const hardware = { engine: 'hardware' };
  await assert.rejects(tap.flows.createBulk([RULES[0], onPort(4, 'void / flag')], hardware), {
    code: 'ENOTSUP',
    operation: 'rte_flow_validate',
    type: 'action',
    action: 1,
    ruleIndex: 1,
  });
  await assert.rejects(
    tap.flows.create('ingress pattern eth / ipv4 / sctp / end actions drop / end', hardware),
    { type: 'item', item: 2 },
  );
  assert.equal((await arrivals()).length, 4);

  await tap.flows.create(RULES[0], hardware);
  await assert.rejects(tap.flows.create(onPort(4, 'drop'), { engine: 'software' }), {
    code: 'EBUSY',
  });
  await assert.rejects(tap.flows.create(onPort(4, 'count')), { type: 'action', action: 0 });
  await eal.close();
});

check('a rule in the driver whose queue is gone is reported', {}, async () => {
  const { eal, tap } = await openTap();
  const flows = await tap.flows.createBulk(RULES);
  const lost = [];
  tap.flows.on('lost', ({ flow }) => lost.push(flow));
  await tap.stop();
  await tap.start({ rxQueues: 1 });
  assert.deepEqual([lost.map(({ id }) => id), tap.flows.size], [[flows[2].id], 3]);
  await eal.close();
});
