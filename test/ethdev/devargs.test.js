const { expectMisuse, useEal } = require('../support/eal');

const t = useEal();

test.each([
  ['net_null0,size', /each argument of net_null0 must be key=value.*got 'size'/],
  ['net_pcap0,rx_pcap', /key=value/],
  // A bracket that closes nothing does not hide the commas before it from DPDK.
  ['net_pcap0,tx_pcap=/dev/null/[1],rx_pcap,tx_pcap=/dev/null/]', /key=value.*got 'rx_pcap'/],
  ['net_pcap0,tx_pcap=rx_pcap=/dev/null', /tx_pcap of net_pcap0 must be free of '='/],
  ['net_other0,key=driver=net_ring', /free of '='/],
  ['net_tap0,iface=', /key=value/],
  ['net_memif0,role', /key=value/],
  ['net_null0,,copy=1', /key=value/],
  ['net_bonding0,mode=0,slave=net_null0', /takes over other ports/],
  ['net_af_packet0,iface=lo,framesz=8192', /blocksz a multiple of 4096 that holds a frame/],
  ['net_null0,sise=64', /unknown argument 'sise'; known: size, copy, no-rx/],
  ['net_null0,constructor=1', /unknown argument/],
  ['net_null0,size=0', /size of net_null0 must be an integer from 1 to 65407/],
  ['eth_null0,size=65408', /from 1 to 65407/],
  ['net_null0,size=64,size=9000', /takes size only once/],
  ['net_null0,copy=1,no-rx=1', /not both/],
  ['net_ring0,internal=0x1234', /unknown argument 'internal'/],
  ['net_ring0,nodeaction=r:0:ATTACH', /unknown argument 'nodeaction'/],
  ['net_ring_with_a_long_name', /up to 17 characters/],
  ['net_other0,driver=net_ring,internal=0x1234', /not 'driver'/],
  ['vdev:net_ring0,internal=0x1234', /a device's name must be/],
  ['net_pcap0', /needs iface, or else rx_pcap/],
  ['net_pcap0,tx_pcap=-', /a file, not a pipe/],
  [`net_pcap0${',tx_pcap=/dev/null'.repeat(17)}`, /number of queues .* from 0 to 16/],
  ['net_tap0,iface=sixteen_letters_', /interface name of 1 to 15 characters/],
  ['net_tap0,mac=zz', /mac of net_tap0 must be a MAC address/],
  ['net_af_packet0', /needs iface=NAME/],
  ['net_af_packet0,iface=lo,framesz=0', /framesz of net_af_packet0 must be/],
  ['', /non-empty string/],
  ['net_null0\0', /without NUL/],
  ['net_\x1b[31m', /got 'net_\\x1B\[31m'/],
])('refuses %j', async (devargs, message) => {
  const eal = await t.init();
  await expectMisuse(() => eal.addDevice(devargs), message);
  expect(eal.ports).toEqual([]);
});
