// Running out of lcore slots takes 127 threads.
const { Mempool, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError } = require('../support/eal');

const t = useEal();
const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];
const counting = (count, more) =>
  t.graph({ make: nodes.generator({ packets, count, next: 'end', ...more }), end: nodes.drop() });

test('out of lcore slots, a graph is refused whole, and starts when another has stopped', async () => {
  const [{ cpus }] = (await t.init()).lcores;
  const on = (count) => ({ cpus: Array(count).fill(cpus), idle: 'interrupt' });
  const pool = new Mempool({ capacity: 1000, cacheSize: 0 });
  const [large, small, last] = [0, 100, 100].map((count) => counting(count, { pool }));
  await large.start(on(126));
  await expectDpdkError(() => small.start(on(2)), 'ENOMEM', /all 127 lcore slots are taken/);
  // The one slot that it did get is free again.
  await last.start(on(1));
  await large.stop();
  await small.start(on(2));
  await until(() => small.stats().received === 100);
}, 180_000);
