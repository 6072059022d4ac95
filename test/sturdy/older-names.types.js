const { typeCheck } = require('../support/types');

const use = (code) => `import * as d from 'node-dpdk'; ${code}`;
const accepted = use(`
  export const mbufs = (options: d.MempoolOptions): number => options.size + new d.Mempool(options).size;
  export const again = (port: d.Port) => new d.Mempool({ ...port.poolNeeds(), name: 'again' });
  export const pool = new d.Mempool({ capacity: 8 });
  const free = (value: string): void => void value;
  export const queues: d.DeferQueue<string>[] = [
    new d.DeferQueue(new d.Rcu(), { size: 8, free }),
    new d.DeferQueue(new d.Rcu(), { capacity: 8, free }),
  ];`);
const errors = typeCheck([accepted, use('new d.Mempool({});')]);

test('both names compile, and one of them is required', () => {
  expect(errors()).toEqual([[], [expect.stringMatching(/'capacity' is missing/)]]);
});
