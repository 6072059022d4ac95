// Traces that begin in the middle of a walk, or whose packets take an unusual way.
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('../linux/in-namespace');
const { path } = require('./support');

describeAsRoot("with Linux's routes", () => {
  const inLab = useLab();

  test('a held packet that an update drops ends its trace', async () => {
    const packet = await inLab(async (lab) => {
      const rig = await lab.rig();
      const signal = AbortSignal.timeout(20_000);
      const tracing = await lab.trace(rig.graph, { filter: 'udp', count: 1, signal });
      await rig.send([rig.packet({ dst: '10.0.1.3' })]);
      const next = { forward: 'tx', linux: 'toLinux' };
      await rig.graph.update({ route: lab.nodes.linuxRoute(rig.mirror, { next }) });
      for await (const traced of tracing) return traced;
    });
    expect(path(packet)).toBe('rx:next route:held route:unresolved');
  });
});
