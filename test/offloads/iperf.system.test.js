// TCP between two Linux hosts whose offloads are on, through a graph in a third namespace.
const { execFileSync } = require('node:child_process');
const { totalDropped, until } = require('../support/eal');
const { script } = require('../support/examples');
const { useScratch } = require('../support/files');
const { describeAsRoot } = require('../support/namespaces');
const { FAMILIES, address, eventually, useNetwork } = require('../support/network');
const { program } = require('../support/process');

const BYTES = 4 * 2 ** 20;

const onLink = (link) => (family, n) => address(family, link, n + 1);

/** Joins ports 0 and 1, 2 and 3 and so on, with a gro node each way, until SIGINT. */
async function cable({ Eal, Graph, nodes }, { vdevs, options }) {
  const eal = await Eal.init({ vdevs });
  const definition = {};
  for (const [n, port] of eal.ports.entries()) {
    await port.start(options[n]);
    definition[`rx${n}`] = nodes.rx({ ports: [port], next: `gro${n}` });
    definition[`gro${n}`] = nodes.gro({ next: `tx${n ^ 1}` });
    definition[`tx${n}`] = nodes.tx({ port });
  }
  const graph = new Graph(definition);
  await graph.start();
  await new Promise((done) => (process.once('SIGINT', done), console.error('ready')));
  await graph.stop();
  const ports = eal.ports.map((port) => ({ ...port.stats(), ...port.offloadStats() }));
  const stats = graph.stats();
  await eal.close();
  return { ...stats, ports };
}

function listen(host) {
  require('node:dgram')
    .createSocket(host.includes(':') ? 'udp6' : 'udp4')
    .on('message', (bytes) => console.log(`${bytes.length} of ${[...new Set(bytes)]}`))
    .bind(7001, host, () => console.log('listening'));
}

describeAsRoot("iperf3 with the kernel's offloads on", () => {
  const network = useNetwork();
  const file = useScratch();

  /** Each way, over IPv4 and IPv6. The server sends, as a client would end with data on its way. */
  async function transfer(hosts, addressOf) {
    for (const family of FAMILIES) {
      for (const [n, server] of hosts.entries()) {
        const [client, to] = [hosts[1 - n], addressOf(family, n)];
        await eventually(() => client.exec(`ping -c1 -W0.2 ${to}`));
        const listener = await server.start(['iperf3', '-s', '-1', '--forceflush'], 'listening');
        const { stdout } = await client.run(`iperf3 -c ${to} -n ${BYTES} -R -J`);
        expect(JSON.parse(stdout).end.sum_received.bytes).toBeGreaterThanOrEqual(BYTES);
        await listener.done;
      }
    }
    for (const host of hosts) {
      expect(host.counters()).toMatchObject({ TcpInCsumErrors: 0, IpInHdrErrors: 0 });
    }
  }

  /** The ends of the cable are the interfaces far0 and far1. Returns what the graph counted. */
  async function across(middle, input, use = (hosts) => transfer(hosts, onLink(0))) {
    const running = await middle.start(program(cable, input), 'ready');
    const hosts = [0, 1].map((n) => {
      const host = network.host();
      middle.ip(`link set far${n} netns ${host.name} name eth0 address 02:00:00:00:00:0${n + 1}`);
      host.ip(
        'link set eth0 up',
        `address add ${address(4, 0, n + 1)}/24 dev eth0`,
        `address add ${address(6, 0, n + 1)}/64 dev eth0 nodad`,
      );
      return host;
    });
    await use(hosts);
    running.child.kill('SIGINT');
    const { code, stdout } = await running.done;
    expect(code).toBe(0);
    const stats = JSON.parse(stdout);
    expect(stats.received).toBe(stats.forwarded + totalDropped(stats));
    expect(Object.keys(stats.dropped).filter((reason) => reason !== 'txFull')).toEqual([]);
    return stats;
  }

  function veths(middle) {
    return [0, 1].map((n) => {
      middle.ip(`link add near${n} type veth peer name far${n}`);
      middle.sysctl(`ipv6.conf.near${n}.disable_ipv6=1`);
      middle.ip(`link set near${n} up`);
      expect(middle.exec(`ethtool -k far${n}`)).toMatch(
        /tx-checksumming: on[^]*tcp-segmentation-offload: on/,
      );
      return `net_af_packet${n},iface=near${n}`;
    });
  }

  /** Only long frames can make more come out than went in. */
  const expectCut = (from, to) => expect(to.txPackets).toBeGreaterThan(from.rxPackets + 100);

  test('over veths, whose long frames leave in segments', async () => {
    const middle = network.host();
    const { ports } = await across(middle, { vdevs: veths(middle), options: [] });
    expectCut(ports[0], ports[1]);
    expectCut(ports[1], ports[0]);
  });

  test('inside VXLAN, whose long frames leave in segments too', async () => {
    const middle = network.host();
    const { ports } = await across(middle, { vdevs: veths(middle), options: [] }, (hosts) => {
      for (const [n, host] of hosts.entries()) {
        host.ip(
          `link add vx up type vxlan id 7 dstport 4789 udpcsum dev eth0 remote ${address(4, 0, 2 - n)}`,
          `address add ${address(4, 1, n + 1)}/24 dev vx`,
          `address add ${address(6, 1, n + 1)}/64 dev vx nodad`,
        );
      }
      return transfer(hosts, onLink(1));
    });
    expectCut(ports[0], ports[1]);
  });

  test('through a router, which keeps the datagrams of a run apart and fragments each', async () => {
    execFileSync('cc', ['-o', file('udp-run'), `${__dirname}/udp-run.c`]);
    const { router, hosts } = await network.star({ driver: 'net_af_packet' });
    await transfer(hosts, (family, n) => address(family, n, 2));

    async function heard(host, to, bytes, size) {
      const listener = await host.start(script(listen, to), 'listening');
      hosts[0].exec(`${file('udp-run')} ${to} 7001 ${bytes} ${size}`);
      const lines = () => listener.output.stdout.split('\n').slice(1, -1);
      await until(() => lines().length === Math.ceil(bytes / size));
      listener.child.kill();
      await listener.done;
      return lines();
    }
    for (const [host, to] of [
      [hosts[1], address(6, 1, 2)],
      [router, address(4, 0, 1)],
    ]) {
      expect(await heard(host, to, 250, 100)).toEqual(['100 of 0', '100 of 1', '50 of 2']);
    }
    router.ip('link set dpdk1 mtu 1300');
    const far = address(4, 1, 2);
    await eventually(async () => {
      expect((await hosts[0].run(`ping -c1 -W1 -Mdo -s1400 ${address(4, 1, 3)}`)).stdout).toMatch(
        /1300/,
      );
    });
    expect(await heard(hosts[1], far, 3000, 1400)).toEqual(['1400 of 0', '1400 of 1', '200 of 2']);
    expect(hosts[1].counters().IpReasmOKs).toBe(2);
    await router.stop();
  });

  test('over taps, whose segments the graph merges', async () => {
    const vdevs = [0, 1].map((n) => `net_tap${n},iface=far${n}`);
    const stats = await across(network.host(), { vdevs, options: [] });
    for (const name of ['gro0', 'gro1'])
      expect(stats.nodes[name].counters.merged).toBeGreaterThan(100);
  });

  test('over vhost, where TSO takes long frames whole from virtio', async () => {
    const middle = network.host();
    const [first, second] = veths(middle);
    const path = file('vhost.sock');
    const vdevs = [
      first,
      `net_virtio_user0,path=${path},server=1,queue_size=1024`,
      `net_vhost0,iface=${path},client=1,tso=1`,
      second,
    ];
    const checksums = ['tcpChecksum', 'udpChecksum'];
    const options = [
      {},
      { txOffloads: ['tcpTso'], rxOffloads: checksums },
      { txOffloads: checksums, rxOffloads: checksums },
      {},
    ];
    const { ports } = await across(middle, { vdevs, options });
    expect(ports[1].inDriver).toBeGreaterThan(20);
    expectCut(ports[2], ports[3]);
  });
});
