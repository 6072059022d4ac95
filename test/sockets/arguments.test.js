// The arguments of net_memif, net_vhost and net_virtio_user are checked before DPDK sees them.
const { expectMisuse, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');

const t = useEal();
const file = useScratch();
const TOO_LONG = 'é'.repeat(54);

test('a wrong argument is refused by its name', async () => {
  const eal = await t.init();
  const memif = `net_memif0,socket-abstract=no,socket=${file('s')}`;
  const vhost = `net_vhost0,iface=${file('s')}`;
  const virtio = `net_virtio_user0,path=${file('s')}`;
  for (const [devargs, message] of [
    [`${memif},secrte=abc`, /unknown argument 'secrte'; known: .*secret/],
    [`${memif},role=observer`, /role of net_memif0 .* one of server, client/],
    [`${memif},id=one`, /id of net_memif0/],
    [`${memif},id=4294967296`, /id of net_memif0/],
    [`${memif},rsize=1024`, /rsize of net_memif0 .* 14/],
    [`${memif},bsize=65536`, /bsize of net_memif0 .* 65535/],
    [`${memif},mac=02:00:00:00:00`, /mac of net_memif0 .* a MAC address/],
    [`${memif},zero-copy=yes`, /cannot take zero-copy=yes: .*loses the mbufs/],
    [`${memif},role=server,role=client`, /takes role only once/],
    [`net_memif0,socket=${file(TOO_LONG)}`, /socket of net_memif0 .* up to 107 bytes/],
    ['net_vhost0', /needs iface=PATH/],
    [`${vhost},cleint=1`, /unknown argument 'cleint'/],
    [`eth_vhost0,iface=${file('s')},client=yes`, /client of eth_vhost0/],
    [`${vhost},queues=0`, /queues of net_vhost0/],
    [`net_vhost0,iface=${file(TOO_LONG)}`, /up to 107 bytes/],
    ['net_virtio_user0', /needs path=PATH/],
    [`virtio_user0,path=${file('s')},queue-size=64`, /unknown argument 'queue-size'/],
    [`${virtio},queue_size=1000`, /queue_size .* a power of 2/],
    [`${virtio},queue_size=40,packed_vq=1`, /queue_size .* a multiple of 16/],
    [`${virtio},queues=129`, /queues of net_virtio_user0/],
    [`${virtio},queues=2,cq=0`, /needs its control queue/],
    [`${virtio},speed=1234`, /speed .* one of 10000/],
    [`${virtio},iface=tap0`, /iface only with a device/],
    ['net_virtio_user0,path=/dev/null,server=1', /server=1 only with the path of a socket/],
    [`net_virtio_user0,path=${file(TOO_LONG)}`, /up to 107 bytes/],
  ]) {
    await expectMisuse(() => eal.addDevice(devargs), message);
  }
  expect(eal.ports).toEqual([]);
});
