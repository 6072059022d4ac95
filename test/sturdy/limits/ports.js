const dpdk = require('node-dpdk');
const { toPcap } = require('../../support/files');
const { times, zeros, costly, saying, port } = require('./support');

const { Mempool, Packet } = dpdk;

const V4 = { src: '192.0.2.1', dst: '192.0.2.2' };

module.exports = {
  EAL: {
    'Open at once in a process': saying(/already open/, (n) =>
      Promise.all(times(n - 1, () => dpdk.Eal.init())),
    ),
    async Arguments(n, { eal }) {
      await eal.close();
      const again = await dpdk.Eal.init(times(n, () => '--no-pci'));
      await again.close();
      return again;
    },
    '`memory`, in MB': costly(async (memory, { eal }) => {
      await eal.close();
      return dpdk.Eal.init({ memory });
    }),
  },
  Ports: {
    'Open at once': (n, { eal }) => Promise.all(times(n, (id) => eal.addDevice(`net_null${id}`))),
    'Rx queues of net_ring': (n, context) =>
      port(context, 'net_ring0', { rxQueues: n, txQueues: 1 }),
    'Input files of net_pcap': (n, { eal, file }) =>
      eal.addDevice(`net_pcap0${`,rx_pcap=${file('in.pcap', toPcap([zeros(60)]))}`.repeat(n)}`),
    // To accept it takes an interface.
    "Characters in an interface's name": costly((n, { eal }) =>
      eal.addDevice(`net_af_packet0,iface=${'x'.repeat(n)}`),
    ),
    '`rxDescriptors` or `txDescriptors`': (n, context) =>
      port(context, 'net_null0', { rxDescriptors: n, txDescriptors: n }),
    'Frames in one `send`': async (n, context) =>
      (await port(context)).send(Array(n).fill(zeros(60))),
    '`max` of `receive`': async (max, context) =>
      (await port(context, 'net_ring0')).receive({ max }),
    "Bytes in a socket's path": (n, { eal, file }) =>
      eal.addDevice(`net_vhost0,iface=${file('s').padEnd(n, 's')}`),
    '`queue_size` of net_virtio_user': (n, { eal, file }) =>
      eal.addDevice(`net_virtio_user0,path=${file('v')},packed_vq=1,queue_size=${n}`),
    "Buffers in a memif client's rings": (n, context) =>
      port(context, `net_memif0,socket-abstract=no,socket=${context.file('m')},rsize=14`, {
        rxQueues: 2,
        txQueues: Math.ceil(n / 2 ** 14) - 2,
      }),
    'TCP segments made of one packet': async (n, context) =>
      (await port(context)).send(
        [Packet.build({ ipv4: V4, tcp: {}, payload: zeros(n) }).toBuffer()],
        { txSegmentSize: 1 },
      ),
  },
  Pools: {
    '`capacity`': costly((capacity) => new Mempool({ capacity })),
    '`dataRoom`': (dataRoom) => new Mempool({ capacity: 1, dataRoom }),
    '`cacheSize`': (cacheSize) => new Mempool({ capacity: 1000, cacheSize }),
  },
  Packets: {
    Bytes: (n) => Packet.from(zeros(n)),
    'Bytes of IPv4 options': (n) => Packet.build({ ipv4: { ...V4, options: zeros(n) } }),
    'Bytes of TCP options': (n) => Packet.build({ ipv4: V4, tcp: { options: zeros(n) } }),
    'Tunnels that `inner` looks into': (n) => {
      const tunnel = (inside) =>
        Packet.build({ ipv4: V4, udp: {}, vxlan: {}, payload: inside.toBuffer() });
      const packet = times(n, Number).reduce(tunnel, Packet.build({ ipv4: V4 }));
      return times(n, Number).reduce((layers) => layers.inner, packet);
    },
  },
};
