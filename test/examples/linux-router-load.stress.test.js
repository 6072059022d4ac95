// More routes than the netlink socket holds, and more packets than Linux should be given.
const { setTimeout: sleep } = require('node:timers/promises');
const frames = require('../support/frames');
const { describeAsRoot } = require('../support/namespaces');
const { FAMILIES, address, eventually, useNetwork } = require('../support/network');
const { program } = require('../support/process');

/** Sends one frame at a steady rate, until it is killed or `seconds` are over. */
async function flood({ Eal }, { frame, perSecond, seconds }) {
  const eal = await Eal.init({ vdevs: ['net_af_packet0,iface=eth1'] });
  const [port] = eal.ports;
  await port.start();
  const burst = Array(50).fill(Buffer.from(frame, 'hex'));
  const started = performance.now();
  console.log('flooding');
  for (let sent = 0, elapsed = 0; elapsed < seconds;) {
    for (let i = 0; i < 4 && sent < elapsed * perSecond; i++, sent += burst.length)
      port.send(burst);
    await new Promise((resolve) => setTimeout(resolve, 1));
    elapsed = (performance.now() - started) / 1000;
  }
  await eal.close();
}

describeAsRoot('linux-router under load', () => {
  const network = useNetwork();

  test('100,000 routes arrive through a netlink buffer that overflows', async () => {
    const { router, hosts } = await network.star({ ports: 3, args: ['--netlink-buffer=4096'] });
    const [client] = hosts;
    for (const n of [1, 2]) await hosts[n].serve(`server${n}`, ['10.0.0.0/8', 'fd00::/16']);

    // Every fifth is IPv6, and neighbouring prefixes lead to different servers.
    const routes = Array.from({ length: 100_000 }, (_, i) => {
      const [family, n] = [i % 5 === 4 ? 6 : 4, 1 + (i % 2)];
      const base =
        family === 4
          ? (host) => `10.${i >> 10}.${(i >> 2) & 255}.${(i & 3) * 64 + host}`
          : (host) => `fd00:${(i >> 8).toString(16)}:${(i & 255).toString(16)}::${host}`;
      const line = `route add ${base(0)}/${family === 4 ? 26 : 48} via ${address(family, n, 2)}`;
      return { line, host: base(9), answer: `server${n}` };
    });
    const add = (part) => router.batch(part.map(({ line }) => line));
    add(routes.slice(0, -1000));
    // A router that keeps up might lose nothing. One that is stopped must.
    router.program.child.kill('SIGSTOP');
    add(routes.slice(-1000));
    router.program.child.kill('SIGCONT');

    // The last of each family are among those lost, and come last in a dump.
    const sample = routes.filter((_, i) => i % 499 === 0 || i >= routes.length - 5);
    await client.expectAnswers(
      [...sample.map(({ host }) => host), '10.200.0.9', 'fd00:ffff::9'],
      [...sample.map(({ answer }) => answer), 'ENETUNREACH', 'ENETUNREACH'],
    );

    // The mirror holds one entry for each prefix of the tables main and local.
    const [ipv4, ipv6] = FAMILIES.map(
      (family) => new Set(router.routes(family, 'table all').map(({ dst }) => dst)).size,
    );
    expect(ipv4 + ipv6).toBeGreaterThan(routes.length);
    const { mirror } = await router.stop();
    expect(mirror).toMatchObject({ ipv4, ipv6, leftOut: 0, unsupported: 0 });
    expect(mirror.overflows).toBeGreaterThan(0);
    expect(router.warnings).toEqual([]);
  }, 120_000);

  const [stranger, target] = [address(4, 1, 66), address(4, 1, 1)];
  /** RFC 768, to the discard port and with no checksum. */
  const datagram = (dstMac) =>
    frames.ipv4({
      dstMac,
      src: stranger,
      dst: target,
      payload: Buffer.concat([Buffer.from('c0000009001a0000', 'hex'), Buffer.alloc(18)]),
    });
  /** RFC 826, with the sender's MAC address that `frames.ethernet` gives every frame. */
  const arpRequest = () =>
    frames.ethernet(
      0x0806,
      Buffer.concat([
        Buffer.from('0001080006040001', 'hex'),
        ...[frames.mac('02:00:00:00:00:fd'), frames.address(stranger)],
        ...[Buffer.alloc(6), frames.address(target)],
      ]),
      { dstMac: 'ff:ff:ff:ff:ff:ff' },
    );

  test.each([
    ['UDP to its own address', datagram, 10_000],
    ['ARP', arpRequest, 2000],
  ])(
    'a flood of %s is limited, while forwarding and BGP go on',
    async (_, frameTo, limit) => {
      const holdTime = 5;
      const { router, hosts } = await network.star();
      const [client, server] = hosts;
      const prefixes = ['203.0.113.0/24', '2001:db8:beef::/48'];
      const services = ['203.0.113.7', '2001:db8:beef::7'];
      await server.serve('server', prefixes);
      await router.bird({ as: 65000, peers: [{ n: 1, host: 2, as: 65001 }], holdTime });
      const peers = [{ n: 1, host: 1, as: 65000 }];
      const birdc = await server.bird({ as: 65001, peers, prefixes, holdTime });
      await client.expectAnswers(services, ['server', 'server']);

      // A session that fell and came back would have another port.
      const sessions = () => router.exec('ss -Htn state established').match(/\S+:\d+/g) ?? [];
      await eventually(() => expect(sessions()).toHaveLength(4));
      const before = sessions().sort();

      // It comes by the port that the sessions use.
      const [{ address: mac }] = JSON.parse(router.exec('ip -json link show dpdk1'));
      const input = { frame: frameTo(mac).toString('hex'), perSecond: 30_000, seconds: 60 };
      const flooder = await server.start(program(flood, input), 'flooding');
      const longerThanHoldTime = sleep((holdTime + 1) * 1000);

      birdc('disable "own*"');
      await client.expectAnswers(services, ['ENETUNREACH', 'ENETUNREACH']);
      birdc('enable all');
      await client.expectAnswers(services, ['server', 'server']);
      await longerThanHoldTime;
      // The server must be resolved afresh, by an answer that competes with the flood.
      router.ip('neighbour flush dev dpdk1');
      await client.expectAnswers(services, ['server', 'server']);
      expect(sessions().sort()).toEqual(before);
      expect(flooder.child.exitCode).toBeNull();
      flooder.child.kill('SIGKILL');

      const { dropped, toLinux, seconds } = await router.stop();
      expect(dropped.rateLimited).toBeGreaterThan(1000);
      expect(toLinux).toBeGreaterThan(1000);
      expect(toLinux).toBeLessThan(limit * seconds);
    },
    120_000,
  );
});
