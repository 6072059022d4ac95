// A router in the lab whose ports are wired, by veths, to ports that the test sends and reads.
const frames = require('../support/frames');

const routerMac = (n) => `02:00:00:00:01:0${n}`;
const hostMac = (n, host = 2) => `02:00:00:00:0${host}:0${n}`;

/** Port n has 10.0.n.1/24 and fd00:n::1/64, and knows host 2 of each. */
async function rig(lab, { count = 2, route = {}, toLinux, options } = {}) {
  const { InterfaceProxy, RouteMirror, Graph, nodes, open, ip, sysctl, until } = lab;
  const numbers = Array.from({ length: count }, (_, n) => n);
  for (const n of numbers) {
    ip(`link add near${n} address ${routerMac(n)} type veth peer name far${n}`);
    for (const name of [`near${n}`, `far${n}`]) {
      // Linux must stay off the wires themselves.
      sysctl(`ipv6/conf/${name}/disable_ipv6`, 1);
      sysctl(`ipv4/conf/${name}/rp_filter`, 1);
      ip(`link set ${name} arp off up`);
    }
  }
  const names = ['near', 'far'].flatMap((side) => numbers.map((n) => side + n));
  const eal = await open(
    names.map((name, n) => `net_af_packet${n},iface=${name},framecnt=2048`),
    options,
  );
  const [ports, wires] = [eal.ports.slice(0, count), eal.ports.slice(count)];

  const proxy = new InterfaceProxy();
  const mirror = new RouteMirror(proxy);
  for (const n of numbers) {
    await proxy.create(ports[n]);
    ip(
      `link set dpdk${n} up`,
      `address add 10.0.${n}.1/24 dev dpdk${n}`,
      `address add fd00:${n}::1/64 dev dpdk${n} nodad`,
      `address add fe80::1/64 dev dpdk${n} nodad`,
      ...[`10.0.${n}.2`, `fd00:${n}::2`].map(
        (host) => `neighbour add ${host} lladdr ${hostMac(n)} dev dpdk${n}`,
      ),
    );
  }
  await until(
    async () => (await mirror.sync(), mirror.lookup(`fd00:${count - 1}::1`)?.type === 'local'),
  );
  const graph = new Graph({
    rx: nodes.rx({ ports, next: 'route' }),
    fromLinux: nodes.fromLinux(proxy, { next: 'tx' }),
    route: nodes.linuxRoute(mirror, { next: { forward: 'tx', linux: 'toLinux' }, ...route }),
    toLinux: nodes.toLinux(proxy, toLinux),
    tx: nodes.tx(),
  });
  await graph.start();

  const heard = numbers.map(() => []);
  const listen = () => wires.forEach((wire, n) => heard[n].push(...wire.receive({ max: 4096 })));
  const self = {
    eal,
    ports,
    proxy,
    mirror,
    graph,
    frames,
    routerMac,
    hostMac,
    /** A frame from host 2 of wire 0. */
    packet: (fields) =>
      frames.ip({
        src: fields.dst.includes(':') ? 'fd00::2' : '10.0.0.2',
        dstMac: routerMac(0),
        ...fields,
      }),
    async configure(...lines) {
      ip(...lines);
      await mirror.sync();
    },
    /** Sends on a wire, and waits until the graph has dealt with all of it. */
    async send(list, n = 0) {
      for (let at = 0; at < list.length; at += 500) {
        const part = list.slice(at, at + 500);
        const goal = graph.stats().nodes.rx.packets + part.length;
        wires[n].send(part);
        await until(() => (listen(), graph.stats().nodes.rx.packets >= goal));
      }
    },
    /** Takes what has come out of a wire and passes the test, without Linux's IPv6 group reports. */
    take(n, test = (frame) => frame.readUInt32BE(0) !== 0x33330000 || frame[5] !== 0x16) {
      listen();
      return heard[n].splice(0).filter(test);
    },
    async expect(n, test, amount = 1) {
      const found = [];
      await until(() => found.push(...self.take(n, test)) >= amount);
      return found;
    },
    /** Stops the graph, and gives its totals and the number of mbufs still out. */
    async finish() {
      await graph.stop();
      const { received, forwarded, dropped, nodes: byNode } = graph.stats();
      const lost = received - forwarded - Object.values(dropped).reduce((sum, n) => sum + n, 0);
      const leaked = eal.pools.reduce((sum, pool) => sum + pool.inUse, 0);
      return { dropped, counters: byNode.route.counters, lost, leaked };
    },
  };
  return self;
}

module.exports = { rig, routerMac, hostMac };
