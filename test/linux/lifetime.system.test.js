// Listeners, ports and mirrors that come and go.
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('an interface proxy', () => {
  const inLab = useLab();

  test('tells of routes after removeAllListeners, which also lets the process end', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout');
      const before = timers().length;
      proxy.on('link', () => undefined).removeAllListeners();
      const left = timers().length - before;
      const heard = [];
      proxy.on('routeAdded', ({ route }) => heard.push(route.prefix));
      ip('route add blackhole 20.0.0.0/8');
      await proxy.sync();
      return { left, heard };
    });
    expect(seen).toEqual({ left: 0, heard: ['20.0.0.0/8'] });
  });

  test.each(['net_tap', 'net_af_packet'])(
    'lowers the carrier when the device of a %s port is removed',
    async (driver) => {
      const seen = await inLab(async ({ InterfaceProxy, open, ip, until }, name) => {
        if (name !== 'net_tap') ip('link add wire up type veth peer name far', 'link set far up');
        const [port] = (await open([`${name}0,iface=wire`])).ports;
        const proxy = new InterfaceProxy();
        await proxy.create(port);
        ip('link set dpdk0 up');
        await until(async () => (await proxy.link(port)).carrier);
        ip('link del wire');
        await until(async () => !(await proxy.link(port)).carrier);
        await proxy.unbind(port);
        return port.listenerCount('link') + port.listenerCount('removed');
      }, driver);
      expect(seen).toBe(0);
    },
  );

  test('takes a port back while the graph runs, and leaks no descriptor', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { proxy, ports, configure, send, expect, packet, finish } = await rig();
      const { asksFor, answer, carries } = require('./test/linux/neighbours');
      const descriptors = [];
      for (let round = 0; round < 4; round++) {
        await proxy.unbind(ports[1]);
        await proxy.create(ports[1]);
        await configure('link set dpdk1 up', 'address add 10.0.1.1/24 dev dpdk1');
        await send([packet({ dst: '10.0.1.3' })]);
        await expect(1, asksFor('10.0.1.3'));
        await send([answer('10.0.1.3', 1)], 1);
        await expect(1, carries('10.0.1.3'));
        const folder = '/proc/self/fd';
        const { readdirSync, existsSync, readlinkSync } = require('node:fs');
        const files = readdirSync(folder).map((fd) => `${folder}/${fd}`);
        const isTap = (file) => existsSync(file) && readlinkSync(file) === '/dev/net/tun';
        descriptors.push(files.filter(isTap).length);
      }
      return { descriptors, ...(await finish()) };
    });
    expect(seen).toMatchObject({ descriptors: [2, 2, 2, 2], lost: 0, leaked: 0 });
  });
});

describeAsRoot('a route mirror', () => {
  const inLab = useLab();

  test('closes while it is being looked into', async () => {
    const seen = await inLab(async ({ InterfaceProxy, RouteMirror, open, failure }) => {
      await open(1);
      const proxy = new InterfaceProxy();
      const outcomes = new Set();
      for (let round = 0; round < 40; round++) {
        const mirror = new RouteMirror(proxy);
        await mirror.sync();
        const closing = failure(() => mirror.close());
        for (let tick = 0; tick < 10; tick++) await null;
        try {
          for (const end = Date.now() + 20; Date.now() < end;) mirror.stats();
        } catch ({ code }) {
          outcomes.add(code);
        }
        outcomes.add((await closing).code ?? 'closed');
      }
      return [...outcomes].sort();
    });
    expect(seen.filter((outcome) => outcome !== 'EBADF')).toEqual(['closed']);
  });
});
