const fs = require('node:fs');
const { until } = require('../support/eal');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess, program, start } = require('../support/process');

describeAsRoot('namespaceHost', () => {
  const makeNamespace = useNamespaces();
  const withEal = (main) => `async (dpdk) => {
    const testing = require('node-dpdk/testing');
    const eal = await testing.testEal();
    const result = await (${main})({ ...dpdk, ...testing, ...require('./test/support/eal'), eal });
    await eal.close();
    return result;
  }`;
  const inside = (main, { prefix } = makeNamespace()) => inProcess(withEal(main), null, { prefix });

  /** The processes that are in the network namespace with this name, such as net:[4026532000]. */
  function processesIn(namespace) {
    return fs.readdirSync('/proc').filter((pid) => {
      try {
        return fs.readlinkSync(`/proc/${pid}/ns/net`) === namespace;
      } catch {
        return false;
      }
    });
  }

  test("two hosts ping through a graph, and the caller's namespace never has a TAP", async () => {
    const caller = makeNamespace();
    const codes = await inside(async ({ Graph, nodes, namespaceHost }) => {
      const [a, b] = await Promise.all(
        [1, 2].map((n) => namespaceHost({ addresses: [`10.0.0.${n}/24`, `2001:db8::${n}/64`] })),
      );
      await b.port.stop();
      await b.port.start();
      await b.run('ip', ['address', 'add', '2001:db8::2/64', 'dev', 'eth0']);
      await new Graph({
        fromA: nodes.rx({ ports: [a.port], next: 'toB' }),
        fromB: nodes.rx({ ports: [b.port], next: 'toA' }),
        toA: nodes.tx({ port: a.port }),
        toB: nodes.tx({ port: b.port }),
      }).start();
      const ping = async (to, wait) => (await a.run('ping', ['-c1', `-w${wait}`, to])).code;
      return [await ping('10.0.0.2', 20), await ping('2001:db8::2', 20), await ping('10.0.0.3', 1)];
    }, caller);
    expect(codes).toEqual([0, 0, 1]);
    // Linux does not reuse an index, so any interface that had been here would have taken this one.
    const control = makeNamespace();
    const nextIndex = ({ exec }) => {
      exec('ip tuntap add probe mode tap');
      return parseInt(exec('ip link show probe'));
    };
    expect(nextIndex(caller)).toBe(nextIndex(control));
  });

  test('a host is silent until asked, and uses its gateway and neighbours', async () => {
    const [frames, mac, differs] = await inside(async (tools) => {
      const { port, mac, run } = await tools.namespaceHost({
        addresses: ['10.0.0.2/24'],
        gateways: ['10.0.0.1'],
        neighbours: { '10.0.0.1': '02:00:00:00:00:77' },
      });
      await run('ping', ['-c1', '-w1', '192.0.2.9']);
      const packets = (await tools.receiveCount(port, 1)).map(tools.Packet.from);
      const seen = packets.map(({ eth, ipv4 }) => [eth.src, eth.dst, ipv4?.dst]);
      return [seen, mac, mac !== port.mac];
    });
    expect([frames, differs]).toEqual([[[mac, '02:00:00:00:00:77', '192.0.2.9']], true]);
  });

  test('arguments stay text, and each failure is named and leaves nothing', async () => {
    const results = await inside(async ({ eal, failureOf, namespaceHost }) => {
      const why = async (call) => (await failureOf(call)).message;
      const host = await namespaceHost();
      const server = host.run('sleep', ['40']);
      const all = [
        await host.run('printf', ['%s|', '$HOME; a', '']),
        await why(() => host.run('sleep', ['40'], { timeout: 200 })),
        await why(() => host.run('ping -c1')),
        await why(() => namespaceHost({ addresses: ['dev lo'] })),
        await why(() => namespaceHost({ gateways: ['10.9.9.9', '10.9.9.9'] })),
      ];
      await host.port.close();
      const held = require('node:child_process').execSync(`ls -l /proc/${process.pid}/fd`);
      const left = [eal.ports.length, /net:|net\/tun/.test(held)];
      return [...all, (await server).code, await why(() => host.run('true')), left];
    });
    expect(results).toEqual([
      { code: 0, stdout: '$HOME; a||', stderr: '' },
      expect.stringMatching(/'sleep 40' did not end within 200 ms/),
      expect.stringMatching(/'ping -c1' was not found/),
      expect.stringMatching(/addresses\[0\] must be an IP address/),
      expect.stringMatching(/'ip route add default via 10.9.9.9 dev eth0' failed: \w/),
      null,
      expect.stringMatching(/the host is closed/),
      [0, false],
    ]);
  });

  test('commands and their children end when the process is killed', async () => {
    const main = withEal(async ({ namespaceHost }) => {
      const host = await namespaceHost();
      console.log((await host.run('readlink', ['/proc/self/ns/net'])).stdout.trim());
      await host.run('sh', ['-c', 'setsid sleep 45 & sleep 45 & wait']);
    });
    const { child, output, done } = start([...makeNamespace().prefix, ...program(main)]);
    try {
      await until(() => processesIn(output.stdout.trim()).length >= 4);
    } finally {
      child.kill('SIGKILL');
      await done;
    }
    await until(() => processesIn(output.stdout.trim()).length === 0, 10_000);
  });
});
