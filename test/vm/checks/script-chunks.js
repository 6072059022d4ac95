// Scripts on a pool that DPDK had to make of several pieces of memory.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Eal, Graph, Mempool, nodes } = require('node-dpdk');
const { hex, ipv4, mac } = require('../../support/frames');
const { check } = require('../support/check');
const { FAR, VIRTIO } = require('../support/machine');
const { mappings } = require('../support/process');
const { collect, startAll } = require('../support/traffic');

const MBUFS = 3000;
const PEER_MBUFS = 1024;
const BATCH = 100;

/** The process's hugepages, as runs of adjacent addresses. A chunk cannot span two. */
function hugepageRuns() {
  const runs = [];
  for (const { start, pageSize } of mappings().filter(({ huge }) => huge)) {
    if (runs.at(-1)?.end !== start) runs.push({ start });
    runs.at(-1).end = start + pageSize;
  }
  return runs;
}

function stampsIn({ start, end }) {
  const bytes = Buffer.alloc(end - start);
  const memory = fs.openSync('/proc/self/mem', 'r');
  assert.equal(fs.readSync(memory, bytes, 0, bytes.length, start), bytes.length);
  fs.closeSync(memory);
  let count = 0;
  for (let at = 0; (at = bytes.indexOf('stamp ', at) + 1);) count++;
  return count;
}

function packet(from, to, id, stamped) {
  const payload = Buffer.alloc(40 + (id % 1400), id % 251);
  if (stamped) payload.write(`stamp ${id} ${id % 251};`);
  const bytes = ipv4({ dstMac: to.mac, id, payload, protocol: 253, ttl: stamped ? 63 : 64 });
  mac(from.mac).copy(bytes, 6);
  return bytes;
}

// The pool takes 48 MB, which neither node has.
const pci = [VIRTIO[0], FAR[0]];
const needs = { guest: 'numa', hugepages: [44, 44], vfio: pci };

check('a script reads and edits the mbufs of each', needs, async () => {
  const eal = await Eal.init({ pci });
  const [peer, port] = eal.ports;
  // Without a cache, each mbuf has its turn.
  const pool = new Mempool({ capacity: MBUFS, dataRoom: 16000, cacheSize: 0 });
  await startAll([port], { pool });
  await startAll([peer], {
    pool: new Mempool({ capacity: PEER_MBUFS, cacheSize: 0 }),
    rxDescriptors: 256,
    txDescriptors: 256,
  });
  const graph = new Graph({
    rx: nodes.rx({ ports: [port], next: 'stamp' }),
    stamp: nodes.script(require.resolve('../support/stamp'), {
      next: 'tx',
      pool: new Mempool({ capacity: 64 }),
    }),
    tx: nodes.tx({ port }),
  });
  await graph.start({ cpus: [3], stallTimeout: 60_000 });

  const total = MBUFS + 10 * BATCH;
  for (let first = 0; first < total; first += BATCH) {
    const ids = Array.from({ length: BATCH }, (_, n) => first + n);
    peer.send(ids.map((id) => packet(peer, port, id, false)));
    const expected = ids.map((id) => packet(port, peer, id, true));
    assert.deepEqual(hex(await collect(peer, BATCH)), hex(expected));
  }
  await graph.stop();
  assert.deepEqual([graph.stats().forwarded, graph.stats().dropped], [total, {}]);

  // Fewer than these could be the copies in the peer's pool.
  const edited = hugepageRuns()
    .map((run) => ({ ...run, stamps: stampsIn(run) }))
    .filter(({ stamps }) => stamps > PEER_MBUFS);
  const details = JSON.stringify(edited);
  assert.ok(edited.length >= 2, details);
  assert.ok(edited.at(-1).start - edited[0].end > 2 ** 31, `one window holds all: ${details}`);

  await port.close();
  assert.equal(pool.inUse, 0);
  await eal.close();
});
