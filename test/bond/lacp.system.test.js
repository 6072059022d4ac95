// An LACP bond of net_af_packet ports on veths, against Open vSwitch.
const fs = require('node:fs');
const { startProcess } = require('../drivers/end');
const { until } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { eventually } = require('../support/network');
const { startSwitch } = require('./open-vswitch');

const file = useScratch();
const FLAGS = { activity: 'activity', timeout: 'shortTimeout', aggregation: 'aggregation' };

/** One end of a link as lacp/show has it, in the form of `memberStates`. */
const endIn = (shown, side) => ({
  system: shown[`${side} sys_id`],
  systemPriority: Number(shown[`${side} sys_priority`]),
  key: Number(shown[`${side} key`]),
  port: Number(shown[`${side} port_id`]),
  portPriority: Number(shown[`${side} port_priority`]),
  state: shown[`${side} state`].split(' ').map((flag) => FLAGS[flag] ?? flag),
});

describeAsRoot('LACP against Open vSwitch', () => {
  const namespace = useNamespaces();
  let ovs, program;
  afterEach(() => Promise.all([program?.kill(), ovs?.stop()]));

  test('agrees with it, outlasts idleness, and follows members that fail, leave and join', async () => {
    const [host, far] = [namespace(), namespace()];
    for (const each of [host, far]) each.exec('sysctl -w net.ipv6.conf.default.disable_ipv6=1');
    for (const n of [0, 1]) {
      host.exec(`ip link add near${n} up type veth peer name far${n} netns ${far.name}`);
      far.exec(`ip link set far${n} up`);
    }
    fs.mkdirSync(file('ovs'));
    ovs = await startSwitch(far.prefix, file('ovs'));
    ovs.vsctl('add-br br0 -- set bridge br0 datapath_type=netdev');
    // With these it gives up on a partner that is silent for three seconds.
    ovs.vsctl('add-bond br0 bond0 far0 far1 lacp=active other_config:lacp-time=fast');
    ovs.vsctl('add-port br0 inner -- set interface inner type=internal');
    far.exec('ip address add 198.18.0.2/24 dev inner');
    far.exec('ip link set inner up');
    const innerMac = far.exec('cat /sys/class/net/inner/address').trim();
    const arrived = () => Number(far.exec('cat /sys/class/net/inner/statistics/rx_packets'));

    program = startProcess(host.prefix);
    const call = (main, input) => program.call(main, 'near', input);
    await call(async ({ eal, state, Graph, PacketRing, nodes }) => {
      for (const n of [0, 1]) await eal.addDevice(`net_af_packet${n},iface=near${n}`);
      state.members = eal.ports;
      state.bond = await eal.bond(state.members, { mode: 'lacp' });
      await state.bond.start();
      // It has the bond's only Tx queue, and sleeps.
      state.graph = new Graph({
        take: nodes.dequeue(new PacketRing({ capacity: 8 }), { next: 'tx' }),
        tx: nodes.tx({ port: state.bond }),
      });
      await state.graph.start({ idle: 'interrupt' });
    });
    const states = () =>
      call(({ bond }) =>
        bond.memberStates().map(({ port, ...rest }) => ({ ...rest, id: port.id })),
      );
    const activeAre = (ids) =>
      eventually(async () =>
        expect((await states()).filter(({ active }) => active).map(({ id }) => id)).toEqual(ids),
      );
    const bothAgree = () =>
      eventually(async () => {
        const shown = ovs.lacp();
        for (const { id, lacp } of await states()) {
          const its = shown[`far${id}`];
          expect(its).toMatchObject({ status: 'current attached', may_enable: 'true' });
          expect(lacp).toEqual({ actor: endIn(its, 'partner'), partner: endIn(its, 'actor') });
          expect(lacp.actor.state).toContain('distributing');
        }
      });
    await bothAgree();

    // Not even JavaScript runs for longer than the switch waits.
    const blocked = call(
      () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000),
    );
    let over = false;
    blocked.then(() => (over = true));
    await eventually(() => {
      const statuses = Object.values(ovs.lacp()).map(({ status }) => status);
      if (statuses.some((status) => status !== 'current attached')) over = statuses;
      expect(over).not.toBe(false);
    });
    expect(over).toBe(true);

    await call(({ graph, nodes, bond }, dstMac) => {
      const packets = [{ src: '198.18.1.0/24', dst: '198.18.0.9', srcMac: bond.mac, dstMac }];
      return graph.update({
        take: nodes.generator({ packets, rate: 500, count: 30_000, next: 'tx' }),
      });
    }, innerMac);
    async function trafficTakes(ids) {
      await activeAre(ids);
      const sent = () => call(({ members }) => members.map((port) => port.stats().txPackets));
      const [before, first] = [await sent(), arrived()];
      await until(() => arrived() > first + 200);
      const used = (await sent()).flatMap((count, id) => (count > before[id] + 20 ? [id] : []));
      expect(used).toEqual(ids);
    }
    await trafficTakes([0, 1]);
    far.exec('ip link set far0 down');
    await trafficTakes([1]);
    far.exec('ip link set far0 up');
    await trafficTakes([0, 1]);
    await call(({ bond, members }) => bond.remove(members[1]));
    await trafficTakes([0]);
    await call(({ bond, members }) => bond.add(members[1]));
    await trafficTakes([0, 1]);
    await bothAgree();

    // The other way: the host behind the switch asks for an address, by broadcast.
    far.exec('ip neigh replace 198.18.0.1 dev inner nud none');
    far.exec('ip neigh replace 198.18.0.1 dev inner use');
    await call(({ bond, until: wait }) =>
      wait(() => bond.receive().some((frame) => frame.readUInt16BE(12) === 0x806)),
    );
    await call(({ eal }) => eal.close());
    expect(await program.exit()).toEqual({ code: 0, signal: null });
  });
});
