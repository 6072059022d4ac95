// The drivers that attach to kernel interfaces. Each program runs in a namespace of its own.
const { numbered, hex } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');

describeAsRoot('kernel interfaces', () => {
  const makeNamespace = useNamespaces();
  let host;

  beforeEach(() => {
    host = makeNamespace();
    // Keeps the kernel's own multicast out of the counts.
    host.exec('sysctl -qw net.ipv6.conf.default.disable_ipv6=1');
  });

  const inNamespace = (main, input) => inProcess(main, input, { prefix: host.prefix });

  /** Sends frames each way between two ports, twice with a restart between. */
  async function exchange({ Eal }, { vdevs, options, frames }) {
    const eal = await Eal.init({ vdevs });
    const [a, b] = eal.ports;
    const arrived = [];
    for (let round = 0; round < 2; round++) {
      await a.start(options);
      await b.start();
      await new Promise((done) => setTimeout(done, 200));
      for (const [from, to] of [
        [a, b],
        [b, a],
      ]) {
        from.send(frames.map((frame) => Buffer.from(frame, 'hex')));
        const got = [];
        for (let tries = 0; got.length < frames.length && tries < 1000; tries++) {
          await new Promise((done) => setTimeout(done, 5));
          for (let queue = 0; queue < to.config.rxQueues; queue++)
            got.push(...to.receive({ queue }));
        }
        arrived.push(got.map((frame) => frame.toString('hex')).sort());
      }
      await Promise.all([a.stop(), b.stop()]);
    }
    const drivers = eal.ports.map((port) => port.info.driver);
    await Promise.all([a.close(), b.close()]);
    return { drivers, arrived, leaked: eal.pools.length };
  }

  test.each([
    ['net_tap', ['net_tap0,iface=t0', 'net_af_packet0,iface=t0'], { rxQueues: 2 }],
    ['net_af_packet', ['net_af_packet0,iface=v0', 'net_af_packet1,iface=v1'], {}],
  ])('%s sends and receives, also after a restart', async (driver, vdevs, options) => {
    host.exec('ip link add v0 up type veth peer name v1');
    host.exec('ip link set v1 up');
    const frames = hex([...numbered(40), ...numbered(2, 1514)]);
    expect(await inNamespace(exchange, { vdevs, options, frames })).toEqual({
      drivers: [driver, 'net_af_packet'],
      arrived: Array(4).fill([...frames].sort()),
      leaked: 0,
    });
  });

  test('net_tap settings reach the kernel, and link changes come back as events', async () => {
    const result = await inNamespace(async ({ Eal }) => {
      const { execFileSync, spawn } = require('node:child_process');
      const ip = (line) => execFileSync('ip', line.split(' ')).toString();
      const kernel = () => JSON.parse(ip('-j link show t0'))[0];
      const eal = await Eal.init({ vdevs: ['net_tap0,iface=t0'] });
      const [port] = eal.ports;

      await port.start({ mtu: 1400, rxOffloads: ['ipv4Checksum'], txOffloads: ['udpChecksum'] });
      port.setMac('02:00:00:00:00:77');
      port.setPromiscuous(true);
      const { mtu, address, flags } = kernel();

      const keepAlive = setTimeout(() => undefined, 20_000);
      const links = [];
      for (const state of ['down', 'up']) {
        const changed = new Promise((done) => port.once('link', done));
        ip(`link set t0 ${state}`);
        links.push((await changed).up);
      }
      clearTimeout(keepAlive);

      await port.stop();
      await port.start({});
      const mtuAfter = kernel().mtu;
      // A child process must not keep the interface alive.
      const child = spawn('sleep', ['20']);
      await eal.close();
      const left = JSON.parse(ip('-j link')).some((link) => link.ifname === 't0');
      child.kill();
      return { mtu, address, promiscuous: flags.includes('PROMISC'), links, mtuAfter, left };
    });
    expect(result).toEqual({
      mtu: 1400,
      address: '02:00:00:00:00:77',
      promiscuous: true,
      links: [false, true],
      mtuAfter: 1500,
      left: false,
    });
  });

  test('net_tap starts with as many queues as it reports, and recovers from a small pool', async () => {
    const errors = await inNamespace(async ({ Eal, Mempool }) => {
      const eal = await Eal.init({ vdevs: ['net_tap0'] });
      const [port] = eal.ports;
      const most = port.info.maxRxQueues;
      const pool = new Mempool({ capacity: 100 });
      const errors = [];
      for (const options of [{ rxQueues: most + 1 }, { rxQueues: 2, txQueues: 1 }, { pool }]) {
        errors.push(await port.start(options).catch((error) => error.message));
      }
      await port.start({ rxQueues: most });
      return [...errors, pool.inUse];
    });
    expect(errors).toEqual([
      expect.stringMatching(/rxQueues must be .*limit of this net_tap port/),
      expect.stringMatching(/txQueues must be equal to rxQueues/),
      expect.stringMatching(/cannot set up Rx queue 0.*poolNeeds/),
      0,
    ]);
  });

  test("an overflow of net_tap's signal queue does not end the process", async () => {
    const received = await inProcess(
      async ({ Eal }, frame) => {
        const eal = await Eal.init({ vdevs: ['net_tap0,iface=t0', 'net_af_packet0,iface=t0'] });
        for (const port of eal.ports) await port.start();
        let received = 0;
        for (let tries = 0; received < 50 && tries < 500; tries++) {
          eal.port(1).send([Buffer.from(frame, 'hex')]);
          await new Promise((done) => setTimeout(done, 2));
          received += eal.port(0).receive().length;
        }
        return received;
      },
      hex(numbered(1))[0],
      { prefix: [...host.prefix, 'prlimit', '--sigpending=0'] },
    );
    expect(received).toBeGreaterThanOrEqual(50);
  });

  test('net_af_packet does not wait for a link that is slower than it', async () => {
    host.exec('ip link add v0 up type veth peer name v1');
    host.exec('ip link set v1 up');
    host.exec('tc qdisc add dev v0 root tbf rate 8bit burst 1600 limit 10000000');
    const taken = await inNamespace(async ({ Eal }) => {
      const [port] = (await Eal.init({ vdevs: ['net_af_packet0,iface=v0,qdisc_bypass=0'] })).ports;
      await port.start();
      return port.send(Array(2000).fill(Buffer.alloc(1500, 2)));
    });
    expect(taken).toBeLessThan(2000);
  });

  test('a failed start leaves the MTU as it was', async () => {
    const mtus = await inNamespace(async ({ Eal, Mempool }) => {
      const [port] = (await Eal.init({ vdevs: ['net_tap0,iface=t0'] })).ports;
      await port.start({ mtu: 576, pool: new Mempool({ capacity: 10 }) }).catch(() => undefined);
      return [port.mtu, Number(require('node:fs').readFileSync('/sys/class/net/t0/mtu'))];
    });
    expect(mtus).toEqual([1500, 1500]);
  });

  test('says what is missing: the interface, or the privilege', async () => {
    const main = async ({ Eal }) => {
      const eal = await Eal.init();
      const attempt = (devargs) => eal.addDevice(devargs).catch((error) => error.message);
      return [await attempt('net_af_packet0,iface=nonesuch'), await attempt('net_tap0')];
    };
    const prefix = [...host.prefix, 'setpriv', '--bounding-set=-net_admin'];
    const messages = await inProcess(main, undefined, { prefix });
    expect(messages).toEqual([
      expect.stringMatching(/net_af_packet0.*an interface that exists/),
      expect.stringMatching(/net_tap0.*CAP_NET_ADMIN/),
    ]);
  });
});
