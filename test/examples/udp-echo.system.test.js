const { command, summaryOf, udpEchoes, useBackground } = require('../support/examples');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { run } = require('../support/process');
const [SERVER, CLIENT] = ['198.18.0.7', '198.18.0.1'];
const macIn = (stderr) => /^answering .*, (\S+)$/m.exec(stderr)[1];

describeAsRoot('from a Linux host', () => {
  const background = useBackground();
  const makeNamespace = useNamespaces();

  test.each([
    ["the port's own MAC", ''],
    ['another MAC', 'address 02:00:00:00:00:01 '],
  ])('ARP, ping and UDP work over a tap with %s', async (_, setMac) => {
    const host = makeNamespace();
    const args = [`--address=${SERVER}`, '--port=7000', '--duration=45', '--json'];
    const words = command('udp-echo', ['net_tap0,iface=echo0'], args);
    const server = await background([...host.prefix, ...words], 'answering');
    host.exec(`ip link set echo0 ${setMac}up`);
    host.exec(`ip address add ${CLIENT}/24 dev echo0`);

    const ping = await run([...host.prefix, 'ping', '-c3', '-i0.2', '-W5', '-s1472', SERVER]);
    expect(ping.stdout).toMatch(/ttl=64[^]* 3 received/);
    expect(ping.stdout).not.toMatch(/wrong data|BAD CHECKSUM|DUP/);
    expect(JSON.parse(host.exec(`ip -json neighbour show ${SERVER}`))).toMatchObject([
      { lladdr: macIn(server.output.stderr), state: ['REACHABLE'] },
    ]);

    const sizes = [0, 1, 17, 18, 513, 1472];
    const probes = [
      ...sizes.map((size) => ({ to: SERVER, port: 7000, size })),
      { to: SERVER, port: 7001, size: 10 },
      { to: SERVER, port: 7000, size: 1473 },
    ];
    expect(await udpEchoes(host, probes)).toEqual([
      ...sizes.map(() => 'equal'),
      'silence',
      'silence',
    ]);

    server.child.kill('SIGINT');
    const { forwarded, dropped, counters } = summaryOf(await server.done);
    expect(dropped).toMatchObject({ closedPort: 1, fragment: 2 });
    expect(counters).toMatchObject({ ping: 3, udp: sizes.length });
    expect(counters.arp).toBeGreaterThan(0);
    expect(forwarded).toBe(counters.arp + counters.ping + counters.udp);
  });
});
