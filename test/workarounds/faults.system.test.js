// The faults of the drivers that need an interface, each in a network namespace of its own.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { onTap } = require('../support/tap');
const { testFault, testIfKnown } = require('./support');

describeAsRoot('on a tap', () => {
  const makeNamespace = useNamespaces();
  const without = (name) =>
    onTap(() => {
      const host = makeNamespace();
      return { ...host, prefix: [...host.prefix, 'env', `NODE_DPDK_WORKAROUNDS_OFF=${name}`] };
    });

  /** The lengths of what net_af_packet makes of a datagram's two fragments, and then of a marker. */
  async function receiveFragments({ tap, wire, until }) {
    const { ipv4 } = require('./test/support/frames');
    const part = (fragment, size) => ipv4({ protocol: 253, fragment, payload: Buffer.alloc(size) });
    tap.send([part(0x2000, 400), part(400 / 8, 400), part(0, 66)]);
    const lengths = [];
    await until(() => {
      lengths.push(...wire.receive().map(({ length }) => length));
      return lengths.includes(100);
    });
    return lengths;
  }

  testIfKnown('af-packet-fragments', 'fragments arrive as they were sent', async () => {
    expect(await without('')(receiveFragments)).toEqual([434, 434, 100]);
  });

  testFault('af-packet-fragments', 'net_af_packet has Linux join fragments', async () => {
    return `${await without('af-packet-fragments')(receiveFragments)}` === '834,100';
  });

  testFault('tap-trigger', 'net_tap reads nothing until it has had a signal', async () => {
    const received = await without('tap-trigger')(
      async ({ tap, wire, sink, frame, asleep, until }) => {
        const graph = sink({ ports: [tap] });
        await graph.start({ idle: 'interrupt' });
        // This is the plain path: the signals alone bring each packet in.
        for (let sent = 1; sent <= 3; sent++) {
          await asleep(graph);
          wire.send([frame]);
          await until(() => graph.stats().received === sent);
        }
        require('node:child_process').execSync(`prlimit --pid ${process.pid} --sigpending=0`);
        await asleep(graph);
        const sleeps = () => graph.stats().lcores[0].idle.sleeps;
        const before = sleeps();
        wire.send([frame]);
        await until(() => graph.stats().received === 4 || sleeps() > before + 100);
        return graph.stats().received;
      },
    );
    return received === 3;
  });
});
