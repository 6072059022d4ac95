// The faults of the drivers on Linux's interfaces and files, and the plain paths beside them.
const { fillDisk, onVeth } = require('../drivers/trials');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { envWithout, testFault, without } = require('./support');

describeAsRoot('on a veth', () => {
  const run = onVeth(useNamespaces());
  const lacking = (name, main, input) => run(main, input, { env: envWithout(name) });
  const file = useScratch();

  testFault('af-packet-bursts', 'net_af_packet changes an 802.1ad tag', async () => {
    const { tag, counted } = await lacking('af-packet-bursts', async ({ add, until, frames }) => {
      const [near, far] = [
        await add('net_af_packet0,iface=near'),
        await add('net_af_packet1,iface=far'),
      ];
      const frame = frames.ipv4({ vlans: [7, 9] });
      let sent = 0;
      await until(() => (sent += far.send(Array(100).fill(frame))) >= 2000);
      const got = [];
      // This is the plain path: what finds the ring full is still counted.
      await until(() => got.push(...near.receive()) + near.stats().rxMissed >= sent);
      return { tag: got[0].readUInt16BE(12), counted: got.length + near.stats().rxMissed - sent };
    });
    expect(counted).toBe(0);
    return tag === 0x8100;
  });

  testFault('af-xdp-sockets', 'net_af_xdp keeps the mbufs of its fill ring', async () => {
    const missing = await lacking('af-xdp-sockets', async ({ eal, add, until, frames }) => {
      const [near, far] = [
        await add('net_af_xdp0,iface=near'),
        await add('net_af_packet1,iface=far'),
      ];
      // This is the plain path: it restarts and receives.
      await near.stop();
      await near.start();
      await until(() => far.send(frames.numbered(1)) && near.receive().length > 0);
      for (const port of [near, far]) await port.close();
      return eal.pools.map((pool) => pool.inUse);
    });
    return `${missing}` === '2048';
  });

  testFault('medium-mtu', 'net_af_packet takes no MTU over 1500', async () => {
    const main = async ({ add }) => (await add('net_af_packet0,iface=near')).info.maxMtu;
    return (await lacking('medium-mtu', main)) === 1500;
  });

  testFault('pcap-writes', 'net_pcap counts as sent what it could not write', async () => {
    const result = await without('pcap-writes', fillDisk, file(''), { prefix: ['unshare', '-m'] });
    return result.txPackets === 410;
  });

  testFault('close-on-exec', "a child inherits what DPDK's threads have opened", async () => {
    const [alone, connected] = await lacking(
      'close-on-exec',
      async ({ add, until }, path) => {
        const list = () => `${require('node:child_process').execSync('ls /proc/self/fd')}`;
        // This is the plain path: what DPDK opens during a call is marked.
        await add('net_tap0,iface=t0');
        const host = await add(`net_vhost0,iface=${path}`);
        const before = list();
        await add(`net_virtio_user0,path=${path}`);
        await until(() => host.link().up);
        await host.close();
        return [before, list()];
      },
      file('v'),
    );
    return connected !== alone;
  });
});
