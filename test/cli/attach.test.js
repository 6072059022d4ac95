// attach(), and what a program does about clients that misbehave.
const fs = require('node:fs');
const net = require('node:net');
const { Packet, attach } = require('node-dpdk');
const { readPcap } = require('node-dpdk/testing');
const { expectDpdkError, expectMisuse, failureOf, until } = require('../support/eal');
const { useShortWaits } = require('../support/waits');
const { rawClient, startTraffic, useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();
const shorten = useShortWaits();
const HEAVY = { rate: 100_000, length: 1400 };
const request = (fields) => `${JSON.stringify({ version: 1, ...fields })}\n`;

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

async function expectToGoOn(graph, packets = 20) {
  const { forwarded } = graph.stats();
  await until(() => graph.stats().forwarded > forwarded + packets);
}

async function whenRoom(call) {
  for (const deadline = Date.now() + 20_000; ;) {
    try {
      return await call();
    } catch (error) {
      if (error.code !== 'EBUSY' || Date.now() > deadline) throw error;
    }
  }
}

test('it reads, traces and captures another process', async () => {
  const { child } = await box.program(startTraffic);
  const program = await attach(child.pid);
  expect((await program.snapshot()).graphs).toMatchObject([{ name: 'main' }]);

  const [packet, ...others] = await collect(await program.trace({ filter: 'tcp', count: 2 }));
  expect(others).toHaveLength(1);
  expect(packet.steps.map(({ node }) => node)).toEqual(['source', 'sort', 'bin']);

  const stream = await program.capture({ port: 'net_null0' }, { filter: 'port 80', count: 7 });
  await fs.promises.writeFile(box.file('a.pcapng'), stream);
  const ports = readPcap(box.file('a.pcapng')).map(({ data }) => Packet.from(data).udp.dstPort);
  expect(ports).toEqual(Array(7).fill(80));
  expect(stream.stats()).toEqual({ captured: 7, lost: 0 });
});

test("the program's errors keep their class", async () => {
  const { eal } = await traffic();
  const program = await attach();
  await expectDpdkError(() => program.capture({}, { filter: 'port' }), 'EINVAL', /filter "port"/);
  await expectMisuse(() => program.capture({ port: 9 }), /one of 0 \(net_null0\), got 9/);
  await expectMisuse(() => program.capture({ port: 0, node: 'sort' }), /not both/);
  await expectMisuse(() => program.trace({ graph: 'x' }), /one of 'main', got 'x'/);
  await expectMisuse(() => program.trace({ cuont: 1 }), /unknown key 'cuont'/);
  await expectMisuse(() => program.trace({ filter: 'x'.repeat(1e6) }), /32768 bytes/);
  await expectMisuse(() => program.capture({}, { count: NaN }), /count must be.*NaN/);
  await eal.addDevice('net_null1');
  await expectMisuse(() => program.capture(), /2 ports, so give the port: 0 \(net_null0\), 1 /);
});

test('stop() or a signal ends a trace that is waiting', async () => {
  await traffic();
  const program = await attach();
  const stopped = await program.trace({ filter: 'arp' });
  stopped.stop();
  expect(await collect(stopped)).toEqual([]);
  const controller = new AbortController();
  const waiting = collect(await program.trace({ filter: 'arp', signal: controller.signal }));
  controller.abort();
  expect(await failureOf(() => waiting)).toMatchObject({ name: 'AbortError' });
});

test.each([
  ['x'.repeat(40_000), /at most 32768 bytes/],
  ['GET / HTTP/1.1\n', /must be an object in JSON/],
  ['null\n', /must be an object in JSON/],
  [request({ version: 2, call: 'snapshot' }), /version must be 1/],
  [request({ call: 'constructor' }), /call must be one of/],
  [request({ call: 'capture', from: null }), /from must be an object/],
])('bad request %# gets an answer, and the data plane goes on', async (text, message) => {
  const { graph } = await traffic();
  const client = await rawClient(box.sockets()[0]);
  client.socket.write(text);
  expect(await client.read()).toMatch(message);
  await expectToGoOn(graph);
});

test.each([
  [Buffer.from('\0\0\0\0\x1a{"version":2,"command":""}'), /speaks version 2/],
  [Buffer.from('something else entirely'), /makes no sense/],
])('a server of another kind is refused', async (greeting, message) => {
  const server = net.createServer((socket) => socket.on('error', () => {}).end(greeting));
  await new Promise((resolve) => server.listen(box.file('other'), resolve));
  try {
    const program = await attach(box.file('other'));
    await expectDpdkError(() => program.snapshot(), 'EPROTO', message);
  } finally {
    server.close();
  }
});

test('the 17th client is refused, until silent ones are dropped', async () => {
  await traffic();
  const program = await attach();
  await program.snapshot();
  shorten('request', 2000);
  const silent = [];
  while (silent.length < 17) silent.push(await rawClient(program.socket));
  await expectDpdkError(() => program.snapshot(), 'EBUSY', /16 clients/);
  expect(await silent[1].read()).toMatch(/no request came/);
  await Promise.all(silent.map((client) => client.read()));
  expect((await program.snapshot()).ports).toHaveLength(1);
});

test('a trace or capture ends with its client', async () => {
  const { graph } = await traffic();
  const program = await attach();
  // More than the program has room for at once.
  for (let n = 0; n < 20; n++) {
    (await whenRoom(() => program.capture({}, { filter: 'arp' }))).destroy();
    (await whenRoom(() => program.trace({ filter: 'arp' })))[Symbol.dispose]();
  }
  await expectToGoOn(graph);
});

test('a client that stalls loses copies, and never traffic', async () => {
  const { graph } = await traffic(HEAVY);
  const stream = await (await attach()).capture();
  await expectToGoOn(graph, 50_000);
  await stream.stop();
  const bytes = Buffer.concat(await collect(stream));
  const { captured, lost } = stream.stats();
  expect(lost).toBeGreaterThan(0);
  expect(captured + lost).toBeGreaterThan(45_000);
  expect(bytes.length).toBeLessThan(32 * 2 ** 20);
  expect(Object.keys(graph.stats().dropped)).toEqual(['bin']);
});

test('a client that stalls holds up neither close() nor the end of the process', async () => {
  const { child, done } = await box.program(
    `async (dpdk, input) => {
      const { eal } = await (${startTraffic})(dpdk, input);
      process.stdin.on('end', () => eal.close());
    }`,
    { input: HEAVY },
  );
  const program = await attach();
  const stream = await program.capture();
  const forwarded = async () => (await program.snapshot()).graphs[0].stats.forwarded;
  for (const from = await forwarded(); (await forwarded()) < from + 10_000;);
  child.stdin.end();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
  await fs.promises.writeFile(box.file('cut.pcapng'), stream);
  expect(readPcap(box.file('cut.pcapng'))).toHaveLength(stream.stats().captured);
});

test('a capture does not keep a program alive', async () => {
  const { child, done } = await box.program(({ Eal }) =>
    Eal.init({ vdevs: ['net_null0'] }).then((eal) => eal.port(0).start()),
  );
  const reading = collect(await (await attach()).capture());
  child.stdin.end();
  await until(() => child.exitCode !== null, 5000);
  expect(await done).toMatchObject({ code: 0, stderr: '' });
  await reading;
});
