// test/mbuf and test/eal run out of mbufs in send(), and of memory for pools, rings and tables.
const fs = require('node:fs');
const { until } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess, program, start } = require('../support/process');

describeAsRoot('after kill -9', () => {
  const newNamespace = useNamespaces();
  const file = useScratch();

  async function router({ Eal, Graph, InterfaceProxy, RouteMirror, nodes }, forever) {
    const vdevs = ['net_tap0,iface=lan', 'net_null0'];
    const eal = await Eal.init({ vdevs, memory: 256, telemetry: true });
    for (const port of eal.ports) await port.start();
    const proxy = new InterfaceProxy();
    await proxy.create(eal.port(1), { name: 'wan' });
    await new RouteMirror(proxy).sync();
    const graph = new Graph({ rx: nodes.rx({ ports: eal.ports, next: 'end' }), end: nodes.drop() });
    await graph.start();
    while (graph.stats().received === 0) await new Promise((resolve) => setTimeout(resolve, 2));
    console.log('"running"');
    if (!forever) await eal.close();
  }

  test('the same program starts again, with the same interfaces and sockets', async () => {
    const { prefix, exec } = newNamespace();
    const env = { ...process.env, NODE_DPDK_RUNTIME_DIR: file(''), RUNTIME_DIRECTORY: file('') };
    const { child, output, done } = start([...prefix, ...program(router, true)], { env });
    await until(() => output.stdout || output.stderr);
    expect(exec('ip -brief link')).toMatch(/lan[^]*wan/);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL', stdout: '"running"\n' });

    expect(await inProcess(router, false, { prefix, env })).toBe('running');
    expect(exec('ip -brief link')).not.toMatch(/lan|wan/);
    expect(fs.readdirSync(file('')).filter((name) => name.endsWith('.sock'))).toEqual([]);
  });
});
