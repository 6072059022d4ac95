// What a bond does by itself as seconds pass.
const { setTimeout: sleep } = require('node:timers/promises');
const { receiveCount, until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');
const { activeIn, bondOfCables, flowOf, numberOf, udp } = require('./support');

const t = useEal();
const bonded = (...settings) => bondOfCables(t, ...settings);
const range = (count) => Array.from({ length: count }, (_, n) => n);

test('what comes to a backup is counted, and is not delivered late', async () => {
  const { bond, near, far } = await bonded({ mode: 'active-backup' });
  far[1].send(numbered(5));
  await until(() => bond.stats().rxMissed === 5);
  await bond.remove(near[0]);
  expect(bond.receive()).toEqual([]);
});

test('two LACP bonds agree with nobody reading them, and keep what comes meanwhile', async () => {
  const { bond, far } = await bonded({ mode: 'lacp' });
  expect([bond.link().up, bond.send([udp(1)])]).toEqual([false, 0]);
  const up = new Promise((resolve) => bond.once('link', resolve));
  const other = await t.eal.bond(far, { mode: 'lacp' });
  await other.start();
  await until(() => [bond, other].flatMap(activeIn).every(Boolean));
  expect(await up).toMatchObject({ up: true });

  const [ours, theirs] = [bond, other].map((each) => each.memberStates()[1].lacp);
  expect(ours.actor).toMatchObject({ system: bond.mac, port: bond.members[1].id + 1 });
  expect(ours.actor.state).toEqual(expect.arrayContaining(['synchronized', 'distributing']));
  expect({ ...ours.partner, state: [] }).toEqual({ ...theirs.actor, state: [] });

  const frames = range(400).map((n) => udp(n % 8, n, { dstMac: bond.mac }));
  expect(other.send(frames)).toBe(400);
  await until(() => bond.members.reduce((sum, port) => sum + port.stats().rxPackets, 0) >= 400);
  const got = await receiveCount(bond, 400);
  for (const flow of range(8)) {
    const numbers = (all) => all.filter((frame) => flowOf(frame) === flow).map(numberOf);
    expect(numbers(got)).toEqual(numbers(frames));
  }

  bond.setPromiscuous(false);
  other.send([udp(1, 1), udp(1, 2, { dstMac: 'ff:ff:ff:ff:ff:ff' })]);
  expect((await receiveCount(bond, 1)).map(numberOf)).toEqual([2]);
  expect(bond.stats()).toMatchObject({ rxPackets: 401, rxMissed: 1, txPackets: 0 });
});

test('a member that comes and goes all the time does not keep LACP from the others', async () => {
  const { bond, near, far } = await bonded({ mode: 'lacp' });
  await (await t.eal.bond(far, { mode: 'lacp' })).start();
  for (const deadline = Date.now() + 20_000; !activeIn(bond)[0] && Date.now() < deadline;) {
    await bond.remove(near[1]);
    await bond.add(near[1]);
    await sleep(10);
  }
  expect(activeIn(bond)[0]).toBe(true);
});
