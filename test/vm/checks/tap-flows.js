// Rules in net_tap's driver, which needs TC filters that the guest's kernel has.
const assert = require('node:assert/strict');
const { udp, dstPortOf, onPort } = require('../../flow/support');
const { check } = require('../support/check');
const support = require('../support/tap');

async function openTap() {
  const { eal, tap, deliver } = await support.openTap(2);
  /** Which of UDP ports 1 to 4 arrive, as 'port@queue' for the two that rules steer. */
  async function arrivals() {
    const queues = await deliver([1, 2, 3, 4].map((dstPort) => udp(dstPort)));
    const name = (port, queue) => (port === 2 || port === 3 ? `${port}@${queue}` : `${port}`);
    return queues.flatMap((frames, queue) => frames.map((f) => name(dstPortOf(f), queue))).sort();
  }
  return { eal, tap, arrivals };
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
