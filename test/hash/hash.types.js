const { typeCheck } = require('../support/types');

const use = (code) => `import { Hash, type HashOptions } from 'node-dpdk';
    const [key, sizes] = [Buffer.alloc(4), { capacity: 8, keySize: 4 }];
    ${code}`;
const accepted = typeCheck([
  use('export const n: number | undefined = new Hash(sizes).set(key, 1).get(key);'),
  use(
    'export const b: Buffer | undefined = new Hash({ ...sizes, valueSize: 4 }).set(key, Uint32Array.of(1)).get(key);',
  ),
  use('export const make = (options: HashOptions) => new Hash(options);'),
  use(
    'export const is = (value: unknown): Hash | undefined => (value instanceof Hash ? Hash.from(value) : undefined);',
  ),
]);
const refused = typeCheck([use('new Hash(sizes).set(key, key);')]);

test("a Hash's values take their type from its options", () => {
  expect(accepted().flat()).toEqual([]);
  expect(refused().flat()).toHaveLength(1);
});
