// That net_strict is as strict as its README says, since other tests rely on it to object.
const { useEal, receiveCount } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { buildStrict, describeStrict, nic, takeViolations } = require('../support/strict');

describeStrict('net_strict', () => {
  const dpdk = useEal();

  test('DPDK loads it as a plug-in', async () => {
    const driver = await inProcess(
      async ({ Eal }) => {
        const eal = await Eal.init(['-d', 'librte_net_strict.so', '--vdev=net_strict0']);
        const { info } = eal.ports[0];
        await eal.close();
        return info.driver;
      },
      undefined,
      { env: { ...process.env, LD_LIBRARY_PATH: buildStrict() }, stderr: /^$|unchecked/ },
    );
    expect(driver).toBe('net_strict');
  });

  test('frames cross to a peer that takes them, and their mbufs stay in the ring', async () => {
    const [a, b] = await dpdk.ports(['net_strict0,peer=net_strict1', 'net_strict1']);
    const frames = numbered(20);
    a.send(frames);
    expect(b.receive()).toEqual([]);
    b.setPromiscuous(true);
    a.send(frames);
    expect(hex(await receiveCount(b, 20))).toEqual(hex(frames));
    expect(nic(a).state()).toMatchObject({ txHeld: 40, rxHeld: 1024 });
  });

  test('a full Rx ring misses frames, and a full Tx ring frees the oldest', async () => {
    const [port] = await dpdk.ports(['net_strict0'], { rxDescriptors: 64, txDescriptors: 64 });
    port.setPromiscuous(true);
    const frames = numbered(200);
    nic(port).inject(frames);
    expect(hex(port.receive())).toEqual(hex(frames.slice(0, 64)));
    expect(port.stats().rxMissed).toBe(136);
    expect(port.send(frames)).toBe(200);
    expect(hex(nic(port).sent())).toEqual(hex(frames));
    expect(nic(port).state().txHeld).toBeLessThan(64);
  });

  test('an illegal frame is a violation, and hangs the queue until a restart', async () => {
    // No table tells node-dpdk of this limit.
    const [port] = await dpdk.ports(['net_strict0,min_frame=64']);
    port.send([...numbered(1, 63), ...numbered(1, 64)]);
    expect(takeViolations()).toEqual([expect.stringMatching(/too short \(63 bytes/)]);
    expect(nic(port).sent()).toEqual([]);
    await port.stop();
    await port.start();
    port.send(numbered(1, 64));
    expect(nic(port).sent()).toHaveLength(1);
  });
});
