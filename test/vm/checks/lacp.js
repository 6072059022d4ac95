// A bond of two vhost-user ports, whose LACP partner is Linux's bonding driver in a guest.
const assert = require('node:assert/strict');
const { Eal, Graph, nodes } = require('node-dpdk');
const { check } = require('../support/check');
const { shell } = require('../support/process');
const { until } = require('../support/traffic');
const { bootOn, scratchFolder } = require('../support/vhost-guest');

const GUEST = `
  modprobe bonding max_bonds=0
  ip link add bond0 type bond mode 802.3ad miimon 100 lacp_rate fast
  for nic in eth0 eth1; do ip link set $nic master bond0; done
  ip address add 192.0.2.2/24 dev bond0
  ip link set bond0 up
  ping_through() {
    until [[ $(cat /sys/class/net/bond0/bonding/ad_num_ports) == $1 ]]; do sleep 0.2; done
    ping -q -c 3 -i 0.2 -w 60 192.0.2.1
  }
  ping_through 2
  echo partner $(cat /sys/class/net/bond0/bonding/ad_partner_mac)
  ping_through 1
  echo alone
  ping_through 2
  echo rejoined`;

check('a bond agrees with Linux, and loses and regains a member', { guest: 'host' }, async () => {
  const folder = scratchFolder();
  const sockets = [0, 1].map((n) => `${folder}/vhost${n}`);
  const vdevs = [...sockets.map((path, n) => `net_vhost${n},iface=${path}`), 'net_tap0,iface=t0'];
  const eal = await Eal.init({ vdevs, hugepages: false, inspect: false });
  const [first, second, tap] = eal.ports;
  const bond = await eal.bond([first, second], { mode: 'lacp' });
  for (const port of [bond, tap]) await port.start();
  shell(`ip link set t0 address ${bond.mac}; ip address add 192.0.2.1/24 dev t0`);
  const graph = new Graph({
    fromGuest: nodes.rx({ ports: [bond], next: 'toHost' }),
    toHost: nodes.tx({ port: tap }),
    fromHost: nodes.rx({ ports: [tap], next: 'toGuest' }),
    toGuest: nodes.tx({ port: bond }),
  });
  await graph.start();
  const bothActive = () => {
    const states = () => JSON.stringify(bond.memberStates().map(({ lacp }) => lacp));
    return until(
      'two active members',
      () => bond.memberStates().filter(({ active }) => active).length === 2,
      states,
      60_000,
    );
  };

  const guest = bootOn(sockets, GUEST);
  const partner = await guest.printed('partner');
  await bothActive();
  for (const { lacp } of bond.memberStates()) {
    assert.deepEqual([lacp.actor.system, lacp.partner.system], [partner, '02:00:00:00:00:10']);
    assert.ok(lacp.partner.state.includes('distributing'), `${lacp.partner.state}`);
  }

  await bond.remove(second);
  await guest.printed('alone');
  await bond.add(second);
  await guest.printed('rejoined');
  await guest.ended();
  await until("the bond's link to go down", () => !bond.link().up);
  await eal.close();
});
