// Two Linux hosts talk through the example. Each of the three has a namespace of its own.
const { totalDropped, until } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { example, run, start } = require('../support/process');

describeAsRoot('between Linux hosts', () => {
  const makeNamespace = useNamespaces();
  const file = useScratch();
  const hostMac = (n) => `02:00:00:00:00:0${n}`;
  const children = [];
  const background = (command) => children[children.push(start(command)) - 1];

  afterEach(async () => {
    for (const { child, done } of children.splice(0)) {
      child.kill('SIGKILL');
      await done;
    }
  });

  /** Joins a host to the router's namespace, where nothing has an address or forwards. */
  function cable(router, n) {
    const host = makeNamespace();
    router.exec(`ip link add side${n} up type veth peer name eth0 netns ${host.name}`);
    for (const line of [
      `ip link set eth0 address ${hostMac(n)} up`,
      // A veth leaves checksums and segmentation to hardware that is not there.
      'ethtool -K eth0 tx off tso off gso off',
      `ip address add 198.18.${n}.2/24 dev eth0`,
      `ip address add 2001:db8:${n}::2/64 dev eth0 nodad`,
      `ip neighbour add 198.18.${n}.1 lladdr 02:00:00:00:01:0${n} dev eth0`,
      `ip neighbour add 2001:db8:${n}::1 lladdr 02:00:00:00:01:0${n} dev eth0`,
      `ip route add default via 198.18.${n}.1`,
      `ip route add default via 2001:db8:${n}::1`,
    ]) {
      host.exec(line);
    }
    return host;
  }

  test.each([
    ['net_af_packet', (n) => `net_af_packet${n},iface=side${n}`],
    ['net_tap', (n) => `net_tap${n},iface=tap${n}`],
  ])('ping and iperf3 get through %s ports, over IPv4 and IPv6', async (driver, vdev) => {
    const router = makeNamespace();
    const [client, server] = [0, 1].map((n) => cable(router, n));
    const ping = (to, ...options) =>
      run([...client.prefix, 'ping', '-c3', '-i0.2', '-w5', ...options, to]);
    expect((await ping('198.18.1.2', '-w1')).code).toBe(1);

    const routes = file(
      'routes',
      [0, 1].map((n) => `R198.18.${n}.0/24 ${n}\nR2001:db8:${n}::/64 ${n}\n`).join(''),
    );
    const vdevs = [0, 1].map((n) => `--vdev=${vdev(n)}`);
    const args = [
      '--no-pci',
      ...vdevs,
      '--',
      '-p3',
      '-P',
      '--routes',
      routes,
      '--duration=45',
      '--json',
    ];
    const l3fwd = background([...router.prefix, ...example('l3fwd-graph', ...args)]);
    await until(() => l3fwd.output.stderr.includes('forwarding'));
    for (const n of driver === 'net_tap' ? [0, 1] : []) {
      router.exec(`ip link add bridge${n} up type bridge`);
      for (const link of ['side', 'tap']) router.exec(`ip link set ${link}${n} master bridge${n}`);
      // The tap's kernel side has the port's address, which the bridge would take for its own.
      router.exec(`ip link set tap${n} address 02:00:00:00:02:0${n}`);
    }

    const megabytes = 8;
    for (const to of ['198.18.1.2', '2001:db8:1::2']) {
      expect((await ping(to, '-s1452')).stdout).toMatch(/ttl=63[^]* 3 received/);
      const listener = background([...server.prefix, 'iperf3', '-s', '-1', '--forceflush']);
      await until(() => listener.output.stdout.includes('listening'));
      const { stdout } = await run([
        ...client.prefix,
        'iperf3',
        '-c',
        to,
        '-n',
        `${megabytes}M`,
        '-R',
        '-J',
      ]);
      expect(JSON.parse(stdout).end.sum_received.bytes).toBeGreaterThanOrEqual(megabytes * 2 ** 20);
      await listener.done;
    }

    l3fwd.child.kill('SIGINT');
    const summary = JSON.parse((await l3fwd.done).stdout);
    expect(summary.forwarded).toBeGreaterThan((2 * megabytes * 2 ** 20) / 1500);
    expect(summary.forwarded + totalDropped(summary)).toBe(summary.received);
  });
});
