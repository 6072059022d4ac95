const { truncateSync } = require('node:fs');
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');
const { times, zeros, costly, slow, saying, asRoot, inTurn, port, running } = require('./support');

const { nodes } = dpdk;

module.exports = {
  Tracing: {
    'Packets in a trace': async (count) => dpdk.trace(await running(), { count }),
    'Characters in a filter': async (n) => dpdk.trace(await running(), { filter: 'udp'.padEnd(n) }),
    '`snapLength`': async (snapLength, context) =>
      dpdk.capture(await port(context), { snapLength }),
    async 'Bytes that a capture keeps of a packet'(n, context) {
      const pool = new dpdk.Mempool({ capacity: 8, dataRoom: 65_407 });
      const from = await port(context, 'net_ring0', { pool, mtu: 65_330 });
      const capture = await dpdk.capture(from, { count: 1 });
      from.send([zeros(n)]);
      return testing.readPcap(Buffer.concat(await capture.toArray()))[0].data.length;
    },
    async 'Rules of a port in a snapshot'(n, context) {
      const rule = (dstPort) => ({
        pattern: [{ type: 'udp', dstPort }],
        actions: [{ type: 'count' }],
      });
      await (await port(context)).flows.createBulk(times(n, rule), { engine: 'software' });
      return (await dpdk.snapshot()).ports[0].flows.counted.length;
    },
    async 'Clients attached at once'(n, context) {
      const ports = await Promise.all(
        times(n, (id) => port(context, `net_null${id}`, { rxDescriptors: 1, txDescriptors: 1 })),
      );
      const program = await dpdk.attach(process.pid);
      const captures = [];
      try {
        for (const { id } of ports)
          captures.push(await program.capture({ port: id }, { snapLength: 14 }));
      } finally {
        for (const capture of captures) capture.destroy();
      }
      return captures;
    },
    'Traces of a graph at once': saying(/trace/, async (n) => {
      const traced = await running();
      return inTurn(n, () => dpdk.trace(traced));
    }),
    'Captures of a port at once': async (n, context) => {
      const from = await port(context);
      return inTurn(n, () => dpdk.capture(from, { snapLength: 14 }));
    },
    'Captures of a graph at once': async (n) => {
      const from = { graph: await running(), node: 'make' };
      return inTurn(n, () => dpdk.capture(from, { snapLength: 14 }));
    },
    'Bytes of JSON in an attach request': async (n) => {
      const bare = JSON.stringify({ version: 1, call: 'trace', options: { graph: '' } });
      const program = await dpdk.attach(process.pid);
      // No name may be this long, so to be heard is to be told that there is no such graph.
      return program.trace({ graph: 'x'.repeat(n - bare.length) }).catch((error) => {
        if (error.code !== 'ENOENT') throw error;
        return error;
      });
    },
  },
  Testing: {
    'Bytes in a packet of a run': async (n) => {
      const [linked] = await testing.linkedPorts({
        pool: new dpdk.Mempool({ capacity: 8, dataRoom: 65_407 }),
      });
      const { dropped } = await testing.runNode(nodes.drop({ reason: 'seen' }), [zeros(n)], {
        port: linked,
        timeout: 30_000,
      });
      return dropped.seen;
    },
    '`timeout` of a run or a command, in ms': (timeout) =>
      testing.runNode(nodes.drop(), [zeros(60)], { timeout }),
    'Packets from one batch, besides generated ones': slow(
      costly(async (_, context) => {
        const endless = nodes.rx({ ports: [await port(context)], next: 'end' });
        return testing.runGraph({ endless, end: nodes.drop() }, [], { timeout: 50_000 });
      }),
    ),
    'Bytes of a packet written to a pcap': (n) =>
      testing.readPcap(testing.toPcap([zeros(n)]))[0].data.length === n,
    'Bytes in a file for `readPcap`': costly(
      saying(/2 GiB/, (n, { file }) => {
        const path = file('huge.pcap', testing.toPcap([]));
        truncateSync(path, n);
        return testing.readPcap(path);
      }),
    ),
    'Characters that a command prints': asRoot(
      saying(/64 MB/, async (n) => {
        const host = await testing.namespaceHost();
        const { stdout } = await host.run('head', ['-c', `${n}`, '/dev/zero'], { timeout: 50_000 });
        return stdout.length === n;
      }),
    ),
  },
};
