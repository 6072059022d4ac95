// The offloads of net_virtio_user and net_vhost, each as the other's peer.
const { useEal, until } = require('../support/eal');
const { useScratch } = require('../support/files');
const { hex } = require('../support/frames');
const { seeded } = require('../support/random');
const { randomCase } = require('./model');

const t = useEal();
const file = useScratch();

test.each([
  ['virtio', 'guest', 'host'],
  ['vhost', 'host', 'guest'],
])('what %s leaves to its peer comes out as the model has it', async (seed, sender, receiver) => {
  await t.init({ vdevs: ['net_ring0'] });
  const ring = t.eal.port(0);
  await ring.start();
  const ports = {};
  const path = file(`${seed}.sock`);
  for (const [name, devargs] of [
    ['host', `net_vhost0,iface=${path},tso=1`],
    ['guest', `net_virtio_user0,path=${path}`],
  ]) {
    const [port] = await t.eal.addDevice(devargs);
    const rxOffloads = ['vlanStrip', 'tcpChecksum', 'udpChecksum'];
    await port.start({ rxOffloads, txOffloads: port.info.txOffloads });
    ports[name] = t.track(port);
  }
  await until(() => ports.host.link().up);

  const random = seeded(seed);
  for (let n = 0; n < 200; n++) {
    const { input, options, wire } = randomCase(random);
    expect(ports[sender].send([input], options)).toBe(1);
    // The ring port puts the tag back, and cuts what came whole.
    for (const { frame, vlanTci, txSegmentSize } of ports[receiver].receiveWithMetadata()) {
      ring.send([frame], { vlanTci, txSegmentSize });
    }
    expect({ options, wire: hex(ring.receive()) }).toEqual({ options, wire: hex(wire) });
  }
  expect(ports[sender].offloadStats().inDriver).toBeGreaterThan(20);
});
