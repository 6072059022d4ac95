// Both ends of the attach protocol, with a peer that sends what it likes.
const net = require('node:net');
const fc = require('fast-check');
const { attach } = require('node-dpdk');
const { rawClient, useSandbox, useTraffic } = require('../cli/support');
const { mutated } = require('./text');

const traffic = useTraffic();
const box = useSandbox();

/** What JavaScript says when code trips over a value that it did not check. */
const INTERNAL = /Cannot (read|destructure|convert)|is not (a function|iterable)/;

test('any request gets a clear answer, and the program goes on', async () => {
  await traffic();
  const requests = [
    { call: 'snapshot' },
    { call: 'trace', options: { count: 1, node: 'bin', graph: null } },
    { call: 'capture', from: { port: 0 }, options: { count: 1, snapLength: 64, direction: 'tx' } },
    { call: 'capture', from: { node: 'bin', edge: 'next' }, options: {} },
  ].map((fields) => ({ version: 1, ...fields }));
  const spoiled = fc
    .tuple(fc.constantFrom(...requests), fc.nat(8), fc.jsonValue({ maxDepth: 1 }))
    .map(([request, at, value]) => JSON.stringify(request, (_, old) => (at-- === 0 ? value : old)));
  const lines = fc.oneof(spoiled, mutated(requests.map((request) => JSON.stringify(request))));

  const property = fc.asyncProperty(lines, async (line) => {
    const client = await rawClient(box.sockets()[0]);
    client.socket.end(`${line}\n`);
    const answer = await client.read();
    expect(answer).not.toMatch(INTERNAL);
    // The last frame is an end, or an error of a known class.
    expect(answer).toMatch(/\x04\0\0\0\x04null$|\{"name":"(Type|Range|Dpdk)Error".*\}$/s); // eslint-disable-line no-control-regex
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
  expect((await (await attach()).snapshot()).ports).toHaveLength(1);
});

test('any answer gives a value or a clear error', async () => {
  const frame = (kind, text) => {
    const header = Buffer.alloc(5, kind);
    header.writeUInt32BE(Buffer.byteLength(text), 1);
    return Buffer.concat([header, Buffer.from(text)]);
  };
  let reply;
  const server = net.createServer((socket) => {
    socket.on('error', () => {}).write(frame(0, '{"version":1,"command":""}'));
    socket.once('data', () => socket.end(reply));
  });
  await new Promise((resolve) => server.listen(box.file('other'), resolve));

  const odd = fc.constantFrom(null, 1, 'text', [], { toString: 1 });
  const keys = ['name', 'message', 'code', 'operation', 'reason', 'remedy'];
  const error = fc.dictionary(fc.constantFrom(...keys), odd);
  const body = fc.oneof(fc.oneof(odd, error).map(JSON.stringify), fc.string());
  const framed = fc.tuple(fc.oneof(fc.nat(6), fc.constant(5)), body).map((both) => frame(...both));
  try {
    const program = await attach(box.file('other'));
    const property = fc.asyncProperty(fc.oneof(framed, fc.uint8Array()), async (bytes) => {
      reply = bytes;
      await program.snapshot().catch(({ name, message }) => {
        expect(`${name}: ${message}`).toMatch(/^(Dpdk)?Error: /);
      });
    });
    await fc.assert(property, { seed: 1, numRuns: 400 });
  } finally {
    server.close();
  }
});
