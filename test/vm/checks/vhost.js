// A Linux guest on a vhost-user port, joined by a graph to a tap in this check's network namespace.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { Eal, Graph, nodes } = require('node-dpdk');
const { check } = require('../support/check');
const { shell } = require('../support/process');
const { until } = require('../support/traffic');
const { bootOn, scratchFolder } = require('../support/vhost-guest');

const BYTES = 8 << 20;
const HOST = ['192.0.2.1', '2001:db8::1'];

const JOIN = `
  ip address add 192.0.2.2/24 dev eth0
  ip address add 2001:db8::2/64 dev eth0 nodad
  ip link set eth0 up
  ping -q -c 3 -i 0.2 -w 60 -s 1472 ${HOST[0]}
  echo pinged`;

/** Each way and over each version of IP, with a server for each. */
const TRANSFERS = HOST.flatMap((to) => [`-c ${to}`, `-c ${to} --reverse`]);

const checksumErrors = (counters) => {
  const [names, values] = counters
    .split('Tcp: ')
    .slice(1)
    .map((part) => part.split(/\s+/));
  return Number(values[names.indexOf('InCsumErrors')]);
};

check(
  'a guest pings and runs iperf3 through a graph, is killed and returns',
  { guest: 'host' },
  async () => {
    const socket = `${scratchFolder()}/vhost`;
    const vdevs = [`net_vhost0,iface=${socket},tso=1`, 'net_tap0,iface=t0'];
    const eal = await Eal.init({ vdevs, hugepages: false, inspect: false });
    const [vhost, tap] = eal.ports;
    const links = [];
    vhost.on('link', ({ up }) => links.push(up));
    for (const port of eal.ports) await port.start();
    shell(`ip address add ${HOST[0]}/24 dev t0; ip address add ${HOST[1]}/64 dev t0 nodad`);

    const graph = new Graph({
      fromGuest: nodes.rx({ ports: [vhost], next: 'toHost' }),
      toHost: nodes.tx({ port: tap }),
      fromHost: nodes.rx({ ports: [tap], next: 'merge' }),
      merge: nodes.gro({ next: 'toGuest' }),
      toGuest: nodes.tx({ port: vhost }),
    });
    await graph.start();
    const servers = [0, 1, 2, 3, 4].map((n) =>
      spawn('iperf3', ['-s', '-p', 5000 + n], { stdio: 'ignore' }),
    );

    const guest = bootOn(
      [socket],
      `${JOIN}
    echo offloads $(ethtool -k eth0 | grep ': on')
    ${TRANSFERS.map((how, n) => `echo transfer${n} $(iperf3 ${how} -p ${5000 + n} -n ${BYTES} --json)`).join('\n')}
    echo counters $(grep ^Tcp: /proc/net/snmp)
    iperf3 -c ${HOST[0]} -p 5004 --bidir --bitrate 50M --time 300 >/dev/null`,
    );
    await guest.printed('pinged');
    const offloads = await guest.printed('offloads');
    for (const name of ['tx-checksumming', 'tx-tcp-segmentation', 'tx-tcp6-segmentation']) {
      assert.ok(offloads.includes(`${name}: on`), offloads);
    }
    for (const n of TRANSFERS.keys()) {
      const { error, end } = JSON.parse(await guest.printed(`transfer${n}`));
      assert.equal(error, undefined);
      // A test ends when its last byte has been written, and some are then on their way.
      assert.ok(end.sum_received.bytes > BYTES / 2, JSON.stringify(end));
    }
    assert.equal(checksumErrors(await guest.printed('counters')), 0);
    assert.equal(checksumErrors(readFileSync('/proc/net/snmp', 'utf8')), 0);
    // The guest's long frames were segmented on their way to the tap.
    assert.ok(tap.offloadStats().inSoftware > 0);
    assert.ok(tap.stats().txPackets > vhost.stats().rxPackets);
    assert.ok(graph.stats().nodes.merge.counters.merged > 0);

    const flooded = graph.stats().received + 2000;
    await until('traffic both ways', () => graph.stats().received > flooded, undefined, 60_000);
    await guest.kill();
    await until('the link to go down', () => links.at(-1) === false);

    const next = bootOn([socket], JOIN);
    await next.printed('pinged');
    await next.ended();
    await until('the link to go down again', () => links.at(-1) === false);
    assert.ok(links.filter((up) => up).length >= 2, `${links}`);

    for (const server of servers) server.kill();
    await graph.stop();
    const { received, forwarded, dropped } = graph.stats();
    assert.equal(
      received,
      Object.values(dropped).reduce((sum, n) => sum + n, forwarded),
    );
    const pools = eal.pools;
    for (const port of eal.ports) await port.close();
    assert.deepEqual(
      pools.filter((pool) => !pool.closed && pool.inUse > 0),
      [],
    );
    await eal.close();
  },
);
