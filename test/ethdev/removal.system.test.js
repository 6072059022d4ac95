// Ports whose kernel interface is deleted. Each program runs in a namespace of its own.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { onTap } = require('../support/tap');

describeAsRoot('a deleted interface', () => {
  const makeNamespace = useNamespaces();
  const run = onTap(makeNamespace);

  async function deleteUnderTraffic(tools, devargs) {
    const { eal, tap, wire, frame, ip, until, Graph, nodes } = tools;
    if (!devargs.startsWith('net_tap')) {
      ip('link add x0 up type veth peer name x1');
      ip('link set x1 up');
    }
    const [doomed] = await eal.addDevice(devargs);
    await doomed.start({ rxInterrupts: true });
    const events = [];
    for (const port of eal.ports) port.on('removed', () => events.push(port.name));
    const graph = new Graph({
      rx: nodes.rx({ ports: [tap], next: 'tx' }),
      tx: nodes.tx({ port: doomed }),
      gone: nodes.rx({ ports: [doomed], next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start({ idle: 'interrupt' });
    const pass = async (rounds) => {
      for (let round = 0; round < rounds; round++) {
        const before = graph.stats().nodes.rx.packets;
        wire.send(Array(100).fill(frame));
        await until(() => graph.stats().nodes.rx.packets === before + 100);
      }
    };
    await pass(1);
    const before = doomed.removed;
    ip('link delete x0');
    await until(() => events.length > 0);
    // More than the dead port's Tx ring holds.
    await pass(12);

    const walks = () => graph.stats().nodes.gone.calls;
    await new Promise((done) => setTimeout(done, 50));
    const [walked, start] = [walks(), performance.now()];
    await new Promise((done) => setTimeout(done, 200));
    // Even back-off walks only once a millisecond.
    const spins = walks() - walked > 10 * (performance.now() - start);
    const { mode } = graph.stats().lcores[0].idle;

    await graph.update({ gone: null, tx: nodes.drop() });
    const [removed, up] = [[before, doomed.removed], doomed.link().up];
    await doomed.stop();
    const restart = await doomed.start().catch((error) => error.code);
    await doomed.close();
    await pass(1);
    return { events: [...events], removed, up, spins, mode, restart };
  }

  test.each([
    ['net_tap1', 'interrupt'],
    ['net_af_packet1', 'backoff'],
    ['net_pcap1', 'backoff'],
  ])('is an event on %s, and the other ports go on', async (name, mode) => {
    expect(await run(deleteUnderTraffic, { input: `${name},iface=x0` })).toEqual({
      events: [name],
      removed: [false, true],
      up: false,
      spins: false,
      mode,
      restart: 'ENODEV',
    });
  });

  test('is not one that is down, renamed or, for a tap, in another namespace', async () => {
    const main = async ({ tap, wire, ip }, elsewhere) =>
      ['set t0 down', 'set t0 name t1', `set t1 netns ${elsewhere}`].map((change) => {
        ip(`link ${change}`);
        return [tap.removed, wire.removed];
      });
    expect(await run(main, { input: makeNamespace().name })).toEqual([
      [false, false],
      [false, false],
      [false, true],
    ]);
  });
});
