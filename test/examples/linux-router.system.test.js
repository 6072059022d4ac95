// Linux's own tools, on two hosts, see an ordinary router between them.
const { describeAsRoot } = require('../support/namespaces');
const { DRIVERS, FAMILIES, address, eventually, useNetwork } = require('../support/network');

const BYTES = 8 * 2 ** 20;

/** The server sends, as a sending client ends the test with data still on its way. */
async function iperf(client, server, to) {
  const listener = await server.start(['iperf3', '-s', '-1', '--forceflush'], 'listening');
  const { stdout } = await client.run(`iperf3 -c ${to} -n ${BYTES} -R -J`);
  const report = JSON.parse(stdout);
  expect(report.error).toBeUndefined();
  await listener.done;
  return report.end.sum_received.bytes;
}

describeAsRoot('linux-router', () => {
  describe.each(DRIVERS)('with %s ports', (driver) => {
    describe.each(FAMILIES)('over IPv%i', (family) => {
      const network = useNetwork(afterAll);
      const [gateway, far] = [address(family, 0, 1), address(family, 1, 2)];
      let router, client, server;

      beforeAll(async () => {
        const star = await network.star({ driver });
        [router, client, server] = [star.router, ...star.hosts];
      });

      /** Gives the server an address that nobody has heard of. */
      function newAddress(host) {
        const added = address(family, 1, host);
        server.ip(`address add ${added} dev eth1${family === 6 ? ' nodad' : ''}`);
        return added;
      }

      test('the very first ping to an unknown neighbour is answered', async () => {
        const to = newAddress(3);
        expect(router.ip(`neighbour show ${to}`)).toBe('');
        expect((await client.run(`ping -c1 -W10 ${to}`)).stdout).toMatch(/icmp_seq=1 ttl=63/);
        const [{ address: mac }] = JSON.parse(server.exec('ip -json link show eth1'));
        expect(router.ip(`neighbour show ${to}`)).toContain(`dev dpdk1 lladdr ${mac}`);
      });

      test('pings as long as the MTU come back, one hop older', async () => {
        const size = 1500 - 8 - (family === 4 ? 20 : 40);
        const { stdout } = await client.run(`ping -c3 -i0.02 -w20 -Mdo -s${size} ${far}`);
        for (const n of [1, 2, 3]) expect(stdout).toContain(`icmp_seq=${n} ttl=63`);
        expect(stdout).not.toMatch(/DUP|wrong data|BAD/);
      });

      test('the router answers each ping to either of its addresses once', async () => {
        const requests = family === 4 ? 'IcmpInEchos' : 'Icmp6InEchos';
        const replies = family === 4 ? 'IcmpInEchoReps' : 'Icmp6InEchoReplies';
        const before = { ...router.counters(), [replies]: client.counters()[replies] };
        let sent = 0;
        for (const to of [gateway, address(family, 1, 1)]) {
          const { code, stdout } = await client.run(`ping -c3 -i0.02 -w20 ${to}`);
          expect({ code, stdout }).toEqual({ code: 0, stdout: expect.not.stringContaining('DUP') });
          sent += Number(/(\d+) packets transmitted/.exec(stdout)[1]);
        }
        await eventually(() => {
          expect(router.counters()[requests] - before[requests]).toBe(sent);
          expect(client.counters()[replies] - before[replies]).toBe(sent);
        }, 5000);
      });

      test.each([
        ['UDP', '--udp --port=33434'],
        ['ICMP', '--icmp'],
      ])('traceroute by %s shows the router and then the host', async (_, method) => {
        const { stdout } = await client.run(`traceroute -n -q1 -N1 -m3 -w10,0,0 ${method} ${far}`);
        const hops = [...stdout.matchAll(/^ *\d+ +(\S+)/gm)].map((match) => match[1]);
        expect(hops).toEqual([gateway, far]);
      });

      test('a packet with no route gets an ICMP error', async () => {
        const { stdout } = await client.run(`ping -c1 -W10 ${address(family, 9, 9)}`);
        const error = family === 4 ? 'Net Unreachable' : 'unreachable: No route';
        expect(stdout).toContain(`From ${gateway} icmp_seq=1 Destination ${error}`);
      });

      test('iperf3 gets through', async () => {
        expect(await iperf(client, server, far)).toBeGreaterThanOrEqual(BYTES);
      });

      test('TCP finds the smaller MTU of a proxy', async () => {
        router.ip('link set dpdk0 mtu 1300');
        // Both hosts stay at 1500, so only an ICMP error can tell the sender. A probe to another
        // address shows that the change has been mirrored, and teaches nothing about the client's.
        const probe = address(family, 0, 3);
        await eventually(async () => {
          const { stdout } = await server.run(`ping -c1 -W1 -Mdo -s1400 ${probe}`);
          expect(stdout + server.ip(`route get ${probe}`)).toMatch(/mtu[ =]+1300/);
        });
        const route = () => server.ip(`route get ${address(family, 0, 2)}`);
        expect(route()).not.toContain('mtu');
        expect(await iperf(client, server, far)).toBeGreaterThanOrEqual(BYTES);
        expect(route()).toContain('mtu 1300');
      });

      // Last, as it stops the router.
      test('DPDK forwards, and Linux neither does nor is asked to', async () => {
        await iperf(client, server, far);
        const summary = await router.stop();
        // A run of segments is routed as one packet.
        expect(summary.routed).toBeGreaterThan(BYTES / 65_536);
        expect(summary.forwarded).toBeGreaterThan(BYTES / 1500);
        expect(summary.toLinux).toBeLessThan(200);
        expect(router.warnings).toEqual([]);
        expect(router.counters()).toMatchObject({ IpForwDatagrams: 0, Ip6OutForwDatagrams: 0 });
        expect((await client.run(`ping -c1 -W0.2 ${far}`)).code).not.toBe(0);
      });
    });
  });
});
