// Neighbours, and the frames that pass between ports and Linux.
const { nodes, InterfaceProxy, RouteMirror } = require('node-dpdk');
const { expectDpdkError, expectMisuse, useEal } = require('../support/eal');

describe('the Linux nodes', () => {
  const dpdk = useEal();

  test('check their arguments, and hold on to what they use', async () => {
    const [port] = await dpdk.ports(['net_ring0']);
    const proxy = dpdk.track(new InterfaceProxy());
    const mirror = dpdk.track(new RouteMirror(proxy));
    const next = { forward: 'tx', linux: 'linux' };
    for (const [call, message] of [
      [() => nodes.linuxRoute(proxy, { next }), /mirror must be a RouteMirror/],
      [() => nodes.linuxRoute(mirror, { next: 'tx' }), /next must be an object/],
      [() => nodes.linuxRoute(mirror, { next: { forward: 'tx' } }), /next.linux must be/],
      [() => nodes.linuxRoute(mirror, { next, icmpRate: -1 }), /icmpRate must be/],
      [() => nodes.toLinux(proxy, { rates: { arp: 1 } }), /unknown key 'arp'/],
      [() => nodes.toLinux(proxy, { rates: { other: 0.5 } }), /rates.other must be/],
      [() => nodes.fromLinux(mirror, { next: 'tx' }), /proxy must be/],
      [() => mirror.lookup('10.0.0.0/8'), /an IPv4 or IPv6 address/],
      [
        () =>
          dpdk
            .graph({ in: nodes.fromLinux(proxy, { lcore: 1, next: 'tx' }), tx: nodes.tx() })
            .start(),
        /lcore must be 0/,
      ],
    ]) {
      await expectMisuse(call, message);
    }

    const graph = dpdk.graph({
      rx: nodes.rx({ ports: [port], next: 'route' }),
      route: nodes.linuxRoute(mirror, { next }),
      linux: nodes.toLinux(proxy),
      tx: nodes.tx(),
    });
    await graph.start();
    await expectDpdkError(() => mirror.close(), 'EBUSY', /graph node "route"/);
    await expectDpdkError(() => mirror.neighbour(port, '10.0.0.1'), 'ENODEV', /not bound/);
    await graph.stop();
    await mirror.close();
    await expectDpdkError(() => graph.start(), 'EBADF', /mirror is closed/);
  });
});
