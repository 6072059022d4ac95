// Members that fail under traffic, and members that need their drivers' care.
const { Mempool, nodes } = require('node-dpdk');
const { expectDpdkError, receiveCount, totalDropped, until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { hex } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');
const { describeStrict, nic } = require('../support/strict');
const { activeIn, udp } = require('./support');

const file = useScratch();
const FLOWS = [{ src: '10.1.0.0/16', dst: '10.2.0.0/16' }];

async function sendsThrough(port) {
  const { txPackets } = port.stats();
  await until(() => port.stats().txPackets > txPackets);
}

describeStrict('members on the strict driver', () => {
  const t = useEal();

  async function underTraffic(mode, args = '') {
    await t.init({ vdevs: [0, 1].map((n) => `net_strict${n},cleanup=1${args}`) });
    const members = t.eal.ports;
    const bond = await t.eal.bond(members, { mode });
    await bond.start();
    const graph = t.graph({
      make: nodes.generator({ packets: FLOWS, rate: 5000, next: 'tx' }),
      tx: nodes.tx({ port: bond }),
      rx: nodes.rx({ ports: [bond], next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    return { bond, members, graph };
  }

  async function expectAllCounted({ bond, members, graph }) {
    await graph.stop();
    const stats = graph.stats();
    const onWire = members.reduce((sum, port) => sum + nic(port).sent().length, 0);
    expect(onWire + bond.stats().txErrors + totalDropped(stats)).toBe(stats.received);
    await until(() => members.every((port) => nic(port).state().txHeld === 0));
  }

  test('active-backup fails over, stays there, and tells when no link is left', async () => {
    const all = await underTraffic('active-backup', ',live_mac=0');
    const { bond, graph } = all;
    const [first, second] = all.members;
    const links = [];
    bond.on('link', ({ up }) => links.push(up));
    await sendsThrough(first);
    nic(first).setCable(false);
    await sendsThrough(second);
    nic(first).setCable(true);
    await until(() => bond.memberStates()[0].up);
    expect([activeIn(bond), links, graph.stats().dropped]).toEqual([[false, true], [], {}]);

    for (const port of all.members) nic(port).setCable(false);
    await until(() => graph.stats().dropped.txFull > 0 && links.length > 0);
    nic(first).setCable(true);
    await sendsThrough(first);
    await until(() => links.length > 1);
    expect(links).toEqual([false, true]);
    await expectAllCounted(all);
  });

  test('balance goes on while a member is reset, and then uses it again', async () => {
    const all = await underTraffic('balance');
    const [first, second] = all.members;
    await sendsThrough(first);
    nic(first).raise('recovering');
    await until(() => !activeIn(all.bond)[0]);
    await sendsThrough(second);
    nic(first).raise('recovered');
    await sendsThrough(first);

    const recovered = new Promise((resolve) => second.once('recovered', resolve));
    nic(second).raise('reset');
    await recovered;
    await sendsThrough(second);
    expect(nic(second).state().started).toBeTruthy();
    await all.graph.stop();
  });

  test('a member whose device has gone can be taken out and closed', async () => {
    const { bond, members } = await underTraffic('balance');
    nic(members[0]).raise('removed');
    await until(() => !activeIn(bond)[0]);
    await bond.remove(members[0]);
    await members[0].close();
    await sendsThrough(members[1]);
  });

  test('RSS, small bursts, promiscuous mode and a shared pool reach every member', async () => {
    await t.init({ vdevs: ['net_strict0', 'net_strict1'] });
    const members = t.eal.ports;
    const bond = await t.eal.bond(members, { mode: 'balance' });
    const pool = new Mempool(bond.poolNeeds({ rxQueues: 2 }));
    await bond.start({ rxQueues: 2, pool });
    bond.setRss({ reta: [1] });
    bond.setPromiscuous(true);
    expect(new Set(bond.rss().reta)).toEqual(new Set([1]));
    members.forEach((port, n) => nic(port).inject([udp(n), udp(n + 2)]));
    const got = await receiveCount(bond, 4, { queue: 1, max: 1 });
    expect(hex(got).sort()).toEqual(hex([0, 1, 2, 3].map((n) => udp(n))));
    await bond.close();
    expect(members.map(({ promiscuous }) => promiscuous)).toEqual([false, false]);
  });

  test('a member that fails to start leaves a running bond as it was', async () => {
    const { bond, members } = await underTraffic('balance');
    const [third] = await t.eal.addDevice('net_strict2');
    nic(third).fail('start', 'EIO');
    await expect(bond.add(third)).rejects.toMatchObject({ code: 'EIO' });
    expect(bond.members).toEqual(members);
    await bond.add(third);
    await sendsThrough(third);
  });

  async function bondOfFirst(options, second = 'net_strict1') {
    await t.init({ vdevs: ['net_strict0', second] });
    const [member, other] = t.eal.ports;
    const bond = await t.eal.bond([member], { mode: 'balance' });
    await bond.start(options?.());
    return { bond, member, other };
  }

  test("the bond's rules see the tags that its members strip", async () => {
    const { bond, member } = await bondOfFirst(() => ({ rxOffloads: ['vlanStrip'] }));
    bond.setPromiscuous(true);
    await bond.flows.create('ingress pattern eth / vlan vid is 5 / end actions drop / end');
    const frame = udp(1);
    const tagged = (id) =>
      Buffer.concat([frame.subarray(0, 12), Buffer.of(0x81, 0, 0, id), frame.subarray(12)]);
    nic(member).inject([tagged(5), tagged(6)]);
    expect(bond.receiveWithMetadata()).toMatchObject([{ frame, vlanTci: 6 }]);
  });

  test('a member that recovers as it joins or leaves has all multicast only in between', async () => {
    const { bond, other } = await bondOfFirst();
    const device = nic(other);
    other.on('recovering', () => setTimeout(() => device.raise('recovered'), 30));
    const added = bond.add(other);
    while (!other.started) await new Promise(setImmediate);
    device.raise('recovering');
    await added;
    await until(() => bond.memberStates()[1].up);
    expect(device.state().allMulticast).toBe(true);
    device.raise('recovering');
    await bond.remove(other);
    expect(device.state().allMulticast).toBe(false);
  });

  test('a port that is isolated in its driver cannot join', async () => {
    const { bond, other } = await bondOfFirst();
    await other.flows.isolate(true, { engine: 'hardware' });
    await expectDpdkError(() => bond.add(other), 'EBUSY', /is isolated/);
  });

  test("another port's rule cannot send through a member", async () => {
    const { bond, member, other } = await bondOfFirst();
    await other.start();
    const rule = { pattern: [{ type: 'eth' }], actions: [{ type: 'port_id', id: member.id }] };
    await expect(other.flows.create(rule)).rejects.toMatchObject({ code: 'EBUSY' });
    await bond.close();
    await other.flows.create(rule);
  });

  test('a change of RSS reaches a port that is joining', async () => {
    const { bond, other } = await bondOfFirst(() => ({ rxQueues: 2 }));
    const added = bond.add(other);
    while (!other.started) await new Promise(setImmediate);
    bond.setRss({ reta: [1] });
    await added;
    expect(new Set(other.rss().reta)).toEqual(new Set([1]));
  });

  test('a port that takes shorter chains than the bond sends cannot join', async () => {
    const options = () => ({ mtu: 9000, pool: new Mempool({ capacity: 8192 }) });
    const { bond, member, other } = await bondOfFirst(options, 'net_strict1,max_segs=2');
    await expectDpdkError(() => bond.add(other), 'EINVAL', /at most 2 mbufs/);
    expect([bond.members, other.started]).toEqual([[member], false]);
  });

  test("net_null can join, and the bond shows the size of its members' rings", async () => {
    const { bond, member, other } = await bondOfFirst(() => ({ rxDescriptors: 100 }), 'net_null0');
    expect([bond.config.rxDescriptors, member.config.rxDescriptors]).toEqual([128, 128]);
    await bond.add(other);
    expect(bond.members).toEqual([member, other]);
  });

  test('a start with a member whose device has gone names the way out', async () => {
    const { bond, member, other } = await bondOfFirst();
    await bond.add(other);
    nic(member).raise('removed');
    await bond.stop();
    await expect(bond.start()).rejects.toMatchObject({
      code: 'ENODEV',
      remedy: expect.stringContaining('bond.remove'),
    });
    await bond.remove(member);
    await bond.start();
  });

  test('a port that no route names any more can join while the graph runs', async () => {
    const { bond, other } = await bondOfFirst();
    await other.start();
    const routes = t.routes();
    routes.add('10.2.0.0/16', { port: other, mac: other.mac });
    await t
      .graph({
        make: nodes.generator({ packets: FLOWS, rate: 5000, next: 'route' }),
        route: nodes.route(routes, { next: 'tx' }),
        tx: nodes.tx(),
      })
      .start();
    await sendsThrough(other);
    await expectDpdkError(() => bond.add(other), 'EBUSY', /in use/);
    routes.delete('10.2.0.0/16');
    await bond.add(other);
    expect(bond.members).toContain(other);
  });
});

describeAsRoot('members on net_tap', () => {
  const namespace = useNamespaces();

  test('the bond follows their interfaces down, up and away', async () => {
    const main = async ({ Eal }) => {
      const { execFileSync } = require('node:child_process');
      const support = require('./test/support/eal');
      const ip = (line) => execFileSync('ip', line.split(' ')).toString();
      const eal = await Eal.init({ vdevs: [0, 1].map((n) => `net_tap${n},iface=t${n}`) });
      const bond = await eal.bond(eal.ports, { mode: 'active-backup' });
      await bond.start({ rxQueues: 2 });
      const seen = [];
      for (const [command, n] of [
        ['link set t0 up', 0],
        ['link set t0 down', 1],
        ['link set t0 up', 1],
        ['link delete t1', 0],
      ]) {
        ip(command);
        await support.until(() => bond.memberStates()[n].active);
        bond.send([Buffer.alloc(60, 2)]);
        seen.push(JSON.parse(ip(`-j -s link show t${n}`))[0].stats64.rx.packets);
      }
      await bond.remove(bond.members[1]);
      await eal.close();
      return seen;
    };
    expect(await inProcess(main, undefined, { prefix: namespace().prefix })).toEqual([1, 1, 2, 2]);
  });
});

describeAsRoot('members on net_af_packet', () => {
  const namespace = useNamespaces();

  test('the bond and its members take the smallest MTU among them', async () => {
    const host = namespace();
    host.exec('ip link add a0 mtu 1400 up type veth peer name a1');
    const main = async ({ Eal }) => {
      const eal = await Eal.init({ vdevs: [0, 1].map((n) => `net_af_packet${n},iface=a${n}`) });
      await (await eal.bond(eal.ports, { mode: 'balance' })).start();
      const mtus = eal.ports.map(({ mtu }) => mtu);
      await eal.close();
      return mtus;
    };
    expect(await inProcess(main, undefined, { prefix: host.prefix })).toEqual([1400, 1400, 1400]);
  });

  test('a port with a smaller MTU joins only a bond that was given one', async () => {
    const host = namespace();
    host.exec('ip link add a0 up type veth peer name a1 mtu 1400');
    const main = async ({ Eal }) => {
      const eal = await Eal.init({ vdevs: [0, 1].map((n) => `net_af_packet${n},iface=a${n}`) });
      const [first, small] = eal.ports;
      const bond = await eal.bond([first], { mode: 'balance' });
      await bond.start();
      const seen = [await bond.add(small).catch(({ code }) => code), small.mtu];
      await bond.stop();
      await bond.start({ mtu: 1450 });
      await bond.add(small);
      seen.push(small.mtu);
      await eal.close();
      return seen;
    };
    expect(await inProcess(main, undefined, { prefix: host.prefix })).toEqual([
      'EINVAL',
      1400,
      1450,
    ]);
  });
});

describe.each([
  [
    'net_memif',
    (n) => `net_memif${n},role=server,socket-abstract=no,socket=${file(`m${n}`)}`,
    (n) => `net_memif1${n},role=client,socket-abstract=no,socket=${file(`m${n}`)}`,
  ],
  [
    'net_vhost',
    (n) => `net_vhost${n},iface=${file(`v${n}`)}`,
    (n) => `net_virtio_user${n},path=${file(`v${n}`)}`,
  ],
])('members on %s', (_, near, far) => {
  const t = useEal();

  test('their peers leave and return under traffic', async () => {
    await t.init({ vdevs: [0, 1].map(near) });
    const bond = await t.eal.bond(t.eal.ports, { mode: 'active-backup' });
    await bond.start();
    expect(bond.link().up).toBe(false);
    const graph = t.graph({ rx: nodes.rx({ ports: [bond], next: 'tx' }), tx: nodes.tx() });
    const busy = nodes.generator({ packets: FLOWS, rate: 2000, next: 'out' });
    await graph.start();
    await graph.update({ busy, out: nodes.tx({ port: bond }) });

    let last;
    for (const n of [0, 1, 0]) {
      const [peer] = await t.eal.addDevice(far(n));
      await peer.start();
      await until(() => bond.memberStates()[n].up);
      await last?.close();
      await until(() => activeIn(bond)[n]);
      last = peer;
      const probe = udp(n, 77);
      await until(() => {
        const back = peer.receive({ max: 4096 }).some((frame) => frame.equals(probe));
        return peer.send([probe]) > 0 && back;
      });
    }
  });
});
