const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('../linux/in-namespace');
const { path } = require('./support');

describeAsRoot("with Linux's routes", () => {
  const inLab = useLab();

  test('shows what is held for a neighbour, fragmented, refused or given to Linux', async () => {
    const packets = await inLab(async (lab) => {
      const rig = await lab.rig();
      await rig.configure('route add 20.0.0.0/8 via 10.0.1.2 mtu 300');
      const tracing = await lab.trace(rig.graph, { filter: 'udp and src 10.0.0.2', count: 5 });
      const payload = Buffer.alloc(400);
      const targets = ['10.0.1.2', '10.0.1.3', '20.0.0.1', '30.0.0.1', '10.0.0.1'];
      await rig.send(targets.map((dst) => rig.packet({ dst, payload })));
      await rig.configure('neighbour replace 10.0.1.3 lladdr 02:00:00:00:00:03 dev dpdk1');
      const all = [];
      for await (const packet of tracing) all[packet.number - 1] = packet;
      return all;
    });
    expect(packets.map(path)).toEqual([
      'rx:next route:forward tx:sent',
      'rx:next route:held route:forward tx:sent',
      'rx:next route:fragmented',
      'rx:next route:noRoute',
      'rx:next route:linux toLinux:toLinux',
    ]);
  });
});
