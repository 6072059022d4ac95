// The media on which contract.js tries each driver.
//
// `near` and `far` take a folder for sockets, and describe the port under test and its peer: its
// `device`, the `options` of its start, and a function `make` where addDevice will not do.
// `commands` prepare the network namespace, and `unplug` and `plug` take the link down and up.
// The other members say where a medium differs, by its nature, from the rest:
//   farFirst      the peer must be there before the port is added
//   needsPeer     the error when it is not
//   farNeedsNear  the peer's device goes with the port's
//   exclusive     the error when a second process asks for the same device
//   linkStaysUp   the port cannot see its peer
//   oneProcess    both ends are in one process
//   keepsSent     the driver has no way to give sent mbufs back while it runs
//   mtu, padsTo   its largest MTU if that is under 9000, and its shortest frame

const device = (devargs, options) => () => ({ device: devargs, options });

const ON_VETH = {
  commands: ['ip link add near up type veth peer name far', 'ip link set far up'],
  far: device('net_af_packet1,iface=far'),
  unplug: 'ip link set far down',
  plug: 'ip link set far up',
};

const KERNEL = [
  {
    name: 'net_tap',
    near: device('net_tap0,iface=near'),
    far: device('net_af_packet1,iface=near'),
    farNeedsNear: true,
    unplug: 'ip link set near down',
    plug: 'ip link set near up',
    exclusive: /in use/,
  },
  { name: 'net_af_packet', ...ON_VETH, near: device('net_af_packet0,iface=near') },
  {
    name: 'net_af_xdp',
    ...ON_VETH,
    near: device('net_af_xdp0,iface=near'),
    mtu: 3000,
    exclusive: /another program has that queue/,
  },
  {
    name: 'net_pcap',
    ...ON_VETH,
    near: device('net_pcap0,iface=near'),
    floodLength: 1500,
    commands: [...ON_VETH.commands, 'ip link set near mtu 9000'],
  },
];

const memif = (role) => (folder) => ({
  device: `net_memif0,role=${role},socket-abstract=no,socket=${folder}/m`,
});
const vhost =
  (more = '') =>
  (folder) => ({ device: `net_vhost0,iface=${folder}/v${more}` });
const virtio =
  (more = '') =>
  (folder) => ({ device: `net_virtio_user0,path=${folder}/v${more}` });
const IN_USE = /in use|alive|listen/;

const MEMIF = [
  { name: 'net_memif as a server', near: memif('server'), far: memif('client'), exclusive: IN_USE },
  { name: 'net_memif as a client', near: memif('client'), far: memif('server'), farFirst: true },
];

const VHOST = [
  { name: 'net_vhost as a server', near: vhost(), far: virtio(), exclusive: IN_USE },
  { name: 'net_vhost as a client', near: vhost(',client=1'), far: virtio(',server=1') },
  { name: 'net_virtio_user as a client', near: virtio(), far: vhost(), farFirst: true },
  {
    name: 'net_virtio_user as a server',
    near: virtio(',server=1'),
    far: vhost(',client=1'),
    exclusive: IN_USE,
  },
];

const strict = (self, peer) => () => ({
  device: `net_strict_${self},peer=net_strict_${peer},cleanup=1`,
  make: async ({ eal }, devargs) => {
    require('../support/strict').loadStrict();
    const [port] = await eal.addDevice(devargs);
    port.setPromiscuous(true);
    return port;
  },
});

const ring = () => ({
  make: async ({ state, side }) => {
    if (side === 'near') state.pair = await require('node-dpdk/testing').linkedPorts();
    const port = state.pair[side === 'near' ? 0 : 1];
    await port.stop();
    return port;
  },
});

const IN_PROCESS = [
  { name: 'net_ring', near: ring, far: ring, oneProcess: true },
  {
    name: 'the strict test driver',
    near: strict('a', 'b'),
    far: strict('b', 'a'),
    oneProcess: true,
    checked: false,
    padsTo: 17,
  },
];

const bond = (side) => () => ({
  device: side,
  make: async ({ eal }, name) => {
    const parts = [];
    for (const n of [0, 1])
      parts.push(...(await eal.addDevice(`net_af_packet${n},iface=${name}${n}`)));
    return Object.assign(await eal.bond(parts, { mode: 'balance' }), { parts });
  },
});

const BONDS = [
  {
    name: 'net_bonding',
    commands: [0, 1].flatMap((n) => [
      `ip link add near${n} up type veth peer name far${n}`,
      `ip link set far${n} group 7 up`,
    ]),
    near: bond('near'),
    far: bond('far'),
    unplug: 'ip link set group 7 down',
    plug: 'ip link set group 7 up',
    padsTo: 17,
  },
];

module.exports = { BONDS, KERNEL, MEMIF, VHOST, IN_PROCESS };
