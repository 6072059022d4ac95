const { useLab } = require('../linux/in-namespace');
const { describeAsRoot } = require('../support/namespaces');

describeAsRoot('the Linux router', () => {
  const inLab = useLab();

  test('gives Linux a frame whose tag was stripped, with that tag, and does not route it', async () => {
    const seen = await inLab(async ({ rig, until }) => {
      const { eal, send, expect, packet, finish } = await rig({
        options: { rxOffloads: ['vlanStrip'] },
      });
      const [linux] = await eal.addDevice('net_af_packet9,iface=dpdk0');
      await linux.start();
      const [tagged, plain] = [[5], []].map((vlans) => packet({ dst: '10.0.1.2', vlans }));
      await send([tagged, plain]);
      const routed = await expect(1, (frame) => frame.length === plain.length);
      await until(() => linux.receive().some((frame) => frame.equals(tagged)));
      return { routed: routed.length, ...(await finish()) };
    });
    expect(seen).toMatchObject({ routed: 1, lost: 0, dropped: {}, counters: { routed: 1 } });
  });
});
