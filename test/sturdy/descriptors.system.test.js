// Running out of file descriptors.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { useStarving, init, graphSteps } = require('./starving');

const expectRecovery = useStarving();

describeAsRoot('with the kernel', () => {
  const newNamespace = useNamespaces();

  test('a TAP with Rx interrupts, a graph that sleeps on it, and a proxy', async () => {
    const steps = {
      init,
      add: (s) => s.eal.addDevice('net_tap0,iface=starved'),
      port: (s) => s.eal.port(0).start({ rxQueues: 2, rxInterrupts: true }),
      ...graphSteps,
      sleeps: (s) => require('node:assert').equal(s.graph.stats().lcores[0].idle.mode, 'interrupt'),
      ring: (s) => s.eal.addDevice('net_ring0'),
      proxy: (s) => (s.proxy = new s.InterfaceProxy()),
      create: (s) => s.proxy.create(s.eal.port(1)),
      mirror: (s) => new s.RouteMirror(s.proxy),
    };
    const failed = await expectRecovery(steps, newNamespace().prefix);
    expect(failed).toEqual(expect.arrayContaining(['add', 'port', 'interrupt', 'proxy', 'create']));
  });
});
