// An unchanged BIRD drives the router through its proxies.
const { tally } = require('../support/examples');
const { describeAsRoot } = require('../support/namespaces');
const { DRIVERS, FAMILIES, address, eventually, useNetwork } = require('../support/network');

const PREFIX = { 4: '203.0.113.0/24', 6: '2001:db8:beef::/48' };
const SERVICE = { 4: '203.0.113.7', 6: '2001:db8:beef::7' };
const [prefixes, services] = [PREFIX, SERVICE].map(Object.values);
/** The odds that a fair hash puts fewer than 8 of these on one of two paths are below 1e-10. */
const FLOWS = 64;
const flows = (family) => Array(FLOWS).fill(SERVICE[family]);

/** Waits until BIRD has given Linux a route through exactly these neighbours, each `[n, host]`. */
function expectGateways(host, prefix, neighbours) {
  const family = prefix.includes(':') ? 6 : 4;
  return eventually(() => {
    const routes = host.routes(family, `${prefix} proto bird`);
    const gateways = routes.flatMap((route) => route.nexthops ?? route).map((hop) => hop.gateway);
    expect(gateways.sort()).toEqual(neighbours.map((each) => address(family, ...each)));
  });
}

describeAsRoot('linux-router with BIRD', () => {
  const network = useNetwork();

  test.each(DRIVERS)('traffic follows what BGP announces and withdraws, on %s', async (driver) => {
    const { router, hosts } = await network.star({ driver });
    const [client, server] = hosts;
    await server.serve('server', prefixes);
    expect(await client.ask(services)).toEqual(['ENETUNREACH', 'ENETUNREACH']);

    await router.bird({ as: 65000, peers: [{ n: 1, host: 2, as: 65001 }] });
    const birdc = await server.bird({ as: 65001, peers: [{ n: 1, host: 1, as: 65000 }], prefixes });
    for (const prefix of prefixes) await expectGateways(router, prefix, [[1, 2]]);
    await client.expectAnswers(services, ['server', 'server']);

    birdc('disable own4');
    await client.expectAnswers(services, ['ENETUNREACH', 'server']);
    birdc('disable own6');
    await client.expectAnswers(services, ['ENETUNREACH', 'ENETUNREACH']);
    birdc('enable all');
    await client.expectAnswers(services, ['server', 'server']);

    await router.stop();
    expect(router.warnings).toEqual([]);
  });

  test('it spreads flows over merged paths, and keeps each flow on one', async () => {
    const { router, hosts } = await network.star({ ports: 3 });
    const [client] = hosts;
    const peers = [1, 2].map((n) => ({ n, host: 2, as: 65000 + n }));
    await router.bird({ as: 65000, peers });
    const controls = [];
    for (const { n, as } of peers) {
      await hosts[n].serve(`server${n}`, prefixes);
      controls.push(await hosts[n].bird({ as, peers: [{ n, host: 1, as: 65000 }], prefixes }));
    }

    for (const family of FAMILIES) {
      await expectGateways(router, PREFIX[family], [
        [1, 2],
        [2, 2],
      ]);
      await eventually(async () => expect(await client.ask(flows(family))).toContain('server1'));
      await eventually(async () => expect(await client.ask(flows(family))).toContain('server2'));
      // Both servers have the address, so a connection whose packets were split would be reset.
      const { server1, server2, ...failed } = tally(await client.ask(flows(family)));
      expect(failed).toEqual({});
      expect(Math.min(server1, server2)).toBeGreaterThanOrEqual(8);
    }

    controls[0]('disable "own*"');
    for (const family of FAMILIES)
      await client.expectAnswers(flows(family), Array(FLOWS).fill('server2'));
    await router.stop();
    expect(router.warnings).toEqual([]);
  });

  test('two routers share flows, and one takes them all when the other is killed', async () => {
    const SOURCE = { 4: '192.0.2.1', 6: '2001:db8:cafe::1' };
    const sources = [`${SOURCE[4]}/32`, `${SOURCE[6]}/128`];
    const [client, server] = [network.host(), network.host()];
    client.ip(...sources.map((source) => `address add ${source} dev lo`));
    await server.serve('server', prefixes);
    for (const host of [client, server])
      host.sysctl(...FAMILIES.map((family) => `ipv${family}.fib_multipath_hash_policy=1`));

    // Router i has link i to the client and link 2 + i to the server. A veth stays up when its
    // router dies, so only BGP's hold timer can tell the hosts. A killed router prints no JSON, so
    // the first shows its live table instead.
    const routers = await Promise.all(
      [false, true].map((json) => network.router().launch({ driver: 'net_af_packet', json })),
    );
    for (const [i, router] of routers.entries()) {
      router.connect(0, client, i);
      router.connect(1, server, 2 + i);
      const peers = [
        { n: i, host: 2, as: 65010 },
        { n: 2 + i, host: 2, as: 65020 },
      ];
      await router.bird({ as: 65000, peers, holdTime: 5 });
    }
    const peersOn = (...links) => links.map((n) => ({ n, host: 1, as: 65000 }));
    await client.bird({ as: 65010, peers: peersOn(0, 1), prefixes: sources });
    await server.bird({ as: 65020, peers: peersOn(2, 3), prefixes });

    async function expectPaths(...alive) {
      const via = (first) => alive.map((i) => [first + i, 1]);
      for (const prefix of prefixes) await expectGateways(client, prefix, via(0));
      for (const prefix of sources) await expectGateways(server, prefix, via(2));
    }
    const served = (family) =>
      client.expectAnswers(flows(family), Array(FLOWS).fill('server'), { from: SOURCE[family] });
    const delivered = (i) =>
      JSON.parse(server.exec(`ip -json -stats link show eth${2 + i}`))[0].stats64.rx.packets;

    await expectPaths(0, 1);
    for (const family of FAMILIES) {
      const before = [0, 1].map(delivered);
      for (let round = 0; round < 2; round++) await served(family);
      // A connection is at least three packets each way, and BGP sends two or so a second.
      for (const i of [0, 1]) expect(delivered(i) - before[i]).toBeGreaterThan(FLOWS);
    }

    await eventually(() => {
      const tables = [...routers[0].program.output.stdout.matchAll(/, forwarded ([\d,]+)/g)];
      expect(Number(tables.at(-1)[1].replaceAll(',', ''))).toBeGreaterThan(4 * FLOWS);
    });

    routers[0].program.child.kill('SIGKILL');
    await routers[0].program.done;
    expect(routers[0].links()).toEqual(['lo', 'near0', 'near1']);
    expect(routers[0].counters()).toMatchObject({ IpForwDatagrams: 0, Ip6OutForwDatagrams: 0 });
    await expectPaths(1);
    for (const family of FAMILIES) await served(family);
    expect((await routers[1].stop()).routed).toBeGreaterThan(2 * FLOWS * 6);
  }, 120_000);
});
