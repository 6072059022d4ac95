// What the contract does not show of the drivers on Linux's interfaces and files.
const { useScratch } = require('../support/files');
const { hex, numbered } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');
const { fillDisk, onVeth } = require('./trials');

describeAsRoot("on Linux's interfaces and files", () => {
  const run = onVeth(useNamespaces());
  const file = useScratch();

  test('net_pcap counts what a full disk loses, leaves whole records, and writes on when there is room', async () => {
    const result = await inProcess(fillDisk, file(''), { prefix: ['unshare', '-m'] });
    expect(result.txErrors).toBeGreaterThan(100);
    expect(result).toMatchObject({
      txPackets: result.written,
      txErrors: 410 - result.written,
      endsWithLast: true,
      logged: [expect.stringMatching(/cannot write to .*out: No space left/)],
    });
  });

  test.each(['framesz=1600,framecnt=64', 'qpairs=3', 'qdisc_bypass=0'])(
    'net_af_packet with %s gets each frame once, and none of its own',
    async (more) => {
      const result = await run(async ({ add, until, frames }, devargs) => {
        const [near, far] = [await add(devargs), await add('net_af_packet1,iface=far')];
        const queues = [...Array(near.config.rxQueues).keys()];
        const got = [];
        for (let n = 0; n < 300; n++) {
          near.send(frames.numbered(1));
          far.send([
            frames.ipv4({ dst: `198.18.${n >> 8}.${n & 255}`, payload: Buffer.alloc(1480) }),
          ]);
          await until(() => got.push(...queues.flatMap((queue) => near.receive({ queue }))) > n);
        }
        const { rx_good_packets, tx_q0_packets } = near.xstats();
        return [new Set(frames.hex(got)).size, got.length, rx_good_packets, tx_q0_packets];
      }, `net_af_packet0,iface=near,${more}`);
      expect(result).toEqual([300, 300, 300, 300]);
    },
  );

  test.each(['net_af_packet', 'net_af_xdp'])(
    '%s finishes the checksums that Linux leaves, and changes no other socket',
    async (driver) => {
      const { sums, buffers } = await run(async ({ add, until, frames, ip }, name) => {
        const other = require('node:child_process').execSync;
        const buffers = () => `${other('ss -0 -m -p -H')}`.match(/tb\d+/g);
        await add('net_pcap0,iface=far');
        const [before] = buffers();
        const port = await add(`${name}0,iface=near`);
        ip('address add 192.0.2.1/24 dev far');
        ip('neighbour add 192.0.2.2 lladdr 02:00:00:00:00:02 dev far');
        const socket = require('node:dgram').createSocket('udp4').unref();
        const got = [];
        for (const length of [0, 1, 1000]) socket.send(Buffer.alloc(length, 0x5a), 9, '192.0.2.2');
        await until(() => got.push(...port.receive()) === 3);
        const sumOf = (frame) =>
          frames.checksum(
            Buffer.concat([
              frame.subarray(26, 34),
              Buffer.of(0, 17),
              frame.subarray(38, 40),
              frame.subarray(34),
            ]),
          );
        return {
          sums: got.map(sumOf),
          buffers: buffers().filter((each) => each === before).length,
        };
      }, driver);
      expect({ sums, buffers }).toEqual({ sums: [0, 0, 0], buffers: 1 });
    },
  );

  test('net_tap counts what Linux drops after its interface has moved to another namespace', async () => {
    const { received, rxMissed } = await run(async ({ add, until }) => {
      const { execSync, spawn } = require('node:child_process');
      const port = await add('net_tap0,iface=moved');
      const home = spawn('unshare', ['-n', 'sh', '-c', 'echo; exec sleep 30']);
      await require('node:events').once(home.stdout, 'data');
      execSync(`ip link set moved netns ${home.pid} && nsenter -n -t ${home.pid} sh -ec '
        sysctl -qw net.ipv6.conf.all.disable_ipv6=1; ip link set moved txqueuelen 10 up
        ip address add 192.0.2.1/24 dev moved; ip neighbour add 192.0.2.2 lladdr 2:0:0:0:0:2 dev moved
        bash -c "for n in {1..50}; do echo >/dev/udp/192.0.2.2/9; done"'`);
      let received = 0;
      await until(() => (received += port.receive().length) >= 10);
      const { rxMissed } = port.stats();
      home.kill();
      return { received, rxMissed };
    });
    expect([received, rxMissed]).toEqual([10, 40]);
  });

  test("net_af_xdp forwards its very first frames, on another port's pool, which then stays as it is", async () => {
    const result = await run(async ({ add, until, frames, Graph, nodes }) => {
      const far = await add('net_af_packet1,iface=far');
      const { pool } = (await add('net_ring0')).config;
      const { capacity } = pool;
      const near = await add('net_af_xdp0,iface=near', { pool });
      const graph = new Graph({ rx: nodes.rx({ ports: [near], next: 'tx' }), tx: nodes.tx() });
      await until(() => far.link().up);
      far.send(frames.numbered(20));
      await graph.start();
      const back = [];
      await until(() => back.push(...far.receive()) >= 20);
      await graph.close();
      await near.close();
      return {
        back: frames.hex(back),
        more: [pool.capacity - capacity, pool.available - capacity],
      };
    });
    expect(result).toEqual({ back: hex(numbered(20)), more: [0, 0] });
  });

  test('net_af_xdp refuses what it cannot use, gives a shared pool its mbufs back, and detaches', async () => {
    const result = await run(async ({ eal, Mempool, ip, frames, until }) => {
      const [port] = await eal.addDevice('net_af_xdp0,iface=near,busy_budget=0');
      const fail = (options) =>
        port.start(options).then(
          () => 'started',
          (error) => error.message,
        );
      const errors = [];
      for (const [capacity, dataRoom] of [
        [100, 2048],
        [4096, 1600],
        [2100, 4096],
      ]) {
        errors.push(await fail({ pool: new Mempool({ capacity, dataRoom }) }));
      }
      const pool = new Mempool({ capacity: 4096 });
      ip('link set far mtu 9000');
      errors.push(await fail({ pool }));
      const afterFailure = pool.inUse;
      ip('link set far mtu 1500');
      await port.start({ pool, rxDescriptors: 300 });
      const { rxDescriptors } = port.config;
      // These come back by themselves.
      port.send(frames.numbered(40));
      await until(() => pool.inUse === 2048);
      // These stay in the Tx ring.
      ip('link set near down');
      port.send(frames.numbered(40));
      await port.stop();
      errors.push(await fail({}));
      await port.close();
      return {
        errors,
        inUse: [afterFailure, pool.inUse],
        rxDescriptors,
        xdp: /xdp/.test(ip('link show near')),
      };
    });
    expect(result).toEqual({
      errors: [
        /keeps 2048 mbufs/,
        /at least 1790/,
        /larger than a page/,
        /an MTU that XDP allows/,
        /cannot move to another pool/,
      ].map((it) => expect.stringMatching(it)),
      inUse: [0, 0],
      rxDescriptors: 512,
      xdp: false,
    });
  });
});
