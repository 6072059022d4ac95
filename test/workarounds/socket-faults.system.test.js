// The faults of net_memif and net_virtio_user that have workarounds.
const { useScratch } = require('../support/files');
const { testFault, testIfKnown, without } = require('./support');

const file = useScratch();

/** Adds, restarts and closes a memif server three times. */
async function reuseMemif({ Eal, Mempool }, path) {
  const descriptors = () => require('node:fs').readdirSync('/proc/self/fd').length;
  const devargs = `net_memif0,role=server,socket-abstract=no,socket=${path}`;
  const eal = await Eal.init({ hugepages: false, memory: 16 });
  const pool = new Mempool({ size: 63 });
  const use = async (options) => {
    const [port] = await eal.addDevice(devargs);
    await port.start({ pool, ...options });
    await port.stop();
    await port.start();
    await port.close();
  };
  await use();
  const before = descriptors();
  for (let round = 0; round < 3; round++) await use({ txQueues: 128 });
  // This fits the budget only if those 768 handles, some 20 MB, have been freed.
  const hasRoom = await (async () => new Mempool({ size: 1023 }))().then(Boolean, () => false);
  const leaked = descriptors() - before;
  await eal.close();
  return { leaked, hasRoom };
}

testIfKnown('memif-leftovers', 'a server leaves no descriptor and no memory behind', async () => {
  expect(await without('', reuseMemif, file('m'))).toEqual({ leaked: 0, hasRoom: true });
});

testFault('memif-leftovers', 'net_memif leaks its socket and its handles', async () => {
  const { leaked, hasRoom } = await without('memif-leftovers', reuseMemif, file('m'));
  return leaked === 3 || !hasRoom;
});

/** Whether a port gets the rings of one whose backend never answered the request to let go. */
async function reuseRings({ Eal }, path) {
  const [GET_FEATURES, SET_VRING_ADDR, VERSION_1] = [1, 9, 1n << 32n];
  const rings = [];
  const backend = require('node:net').createServer((socket) => {
    const own = (rings[rings.length] = []);
    let input = Buffer.alloc(0);
    socket.unref().on('data', (data) => {
      input = Buffer.concat([input, data]);
      while (input.length >= 12 && input.length >= 12 + input.readUInt32LE(8)) {
        if (input[0] === SET_VRING_ADDR) own.push(input.readBigUInt64LE(20));
        if (input[0] === GET_FEATURES) {
          socket.write(new Uint8Array(Uint32Array.of(GET_FEATURES, 5, 8).buffer));
          socket.write(new Uint8Array(BigUint64Array.of(VERSION_1).buffer));
        }
        input = input.subarray(12 + input.readUInt32LE(8));
      }
    });
  });
  await new Promise((resolve) => backend.listen(path, resolve));
  const eal = await Eal.init({ hugepages: false, memory: 64 });
  for (let round = 0; round < 2; round++) {
    const [port] = await eal.addDevice(`net_virtio_user0,path=${path}`);
    await port.start();
    while (!port.link().up) await new Promise((resolve) => setTimeout(resolve, 5));
    if (round === 0) await port.close();
  }
  console.log(rings[0].length === 2 && rings[1].some((address) => rings[0].includes(address)));
  require('node:fs').rmSync(path);
  process.exit();
}

testIfKnown('virtio-rings', 'rings that a backend still has are not used again', async () => {
  expect(await without('', reuseRings, file('v'))).toBe(false);
});

testFault('virtio-rings', 'net_virtio_user frees rings that its backend has', () =>
  without('virtio-rings', reuseRings, file('v')),
);

async function startBesideRoutes({ Eal, RouteTable }, path) {
  const eal = await Eal.init({ hugepages: false, vdevs: [`net_vhost0,iface=${path}`] });
  const host = eal.port(0);
  await host.start();
  new RouteTable().add('10.0.0.0/8', { port: host, mac: '02:00:00:00:00:01' });
  const [guest] = await eal.addDevice(`net_virtio_user0,path=${path}`);
  const refusal = await guest.start().catch((error) => error.code);
  const { until } = require('./test/support/eal');
  if (!refusal) await until(() => guest.send([Buffer.alloc(60)]) && host.receive().length > 0);
  await eal.close();
  return refusal ?? 'carries frames';
}

testIfKnown('virtio-memory', 'net_virtio_user starts beside a route table', async () => {
  expect(await without('', startBesideRoutes, file('r'))).toBe('carries frames');
});

testFault('virtio-memory', 'net_virtio_user does not start beside a route table', async () => {
  return (await without('virtio-memory', startBesideRoutes, file('r'))) === 'E2BIG';
});
