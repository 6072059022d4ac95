const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { until } = require('../support/eal');
const { command, script, summaryOf, tally, useBackground } = require('../support/examples');
const { address } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { start } = require('../support/process');
const {
  ADDRESSES,
  GATEWAY,
  HOST,
  OTHER_HOST,
  PUBLIC,
  ROUTER,
  SERVER,
  STRANGER,
  times,
  u16s,
} = require('./nat-network');

/** The lowest bit of the Toeplitz hash, from Microsoft's specification of RSS. */
function lcoreOf(stderr, from, to) {
  const key = Buffer.from(/^RSS key: (\w+)$/m.exec(stderr)[1], 'hex');
  const ends = [address(from.address), address(to.address), u16s(from.port, to.port)];
  const bit = (bytes, n) => (bytes[n >> 3] >> (7 - (n % 8))) & 1;
  return times(96, (n) => bit(Buffer.concat(ends), n) & bit(key, n + 31)).reduce((a, b) => a ^ b);
}

describeAsRoot('between Linux hosts', () => {
  const background = useBackground();
  const makeNamespace = useNamespaces();
  const opened = [];
  afterEach(() => {
    for (const socket of opened.splice(0)) socket.destroy ? socket.destroy() : socket.close();
  });

  async function network(...args) {
    const [middle, lan, wan] = times(3, makeNamespace);
    const vdevs = ['net_tap0,iface=lan0', 'net_tap1,iface=wan0'];
    const words = command('nat', vdevs, [...ADDRESSES, ...args, '--duration=45', '--json']);
    const nat = await background([...middle.prefix, ...words], 'translating');
    for (const [host, tap, itsMac, addresses] of [
      [lan, 'lan0', '02:00:00:00:00:02', [HOST, OTHER_HOST]],
      [wan, 'wan0', GATEWAY, [SERVER, STRANGER]],
    ]) {
      middle.exec(`ip link set ${tap} netns ${host.name} name eth0`);
      host.exec(`ip link set eth0 address ${itsMac} up`);
      for (const one of addresses) host.exec(`ip address add ${one}/24 dev eth0`);
    }
    lan.exec(`ip route add default via ${ROUTER}`);
    const stop = async () => {
      nat.child.kill('SIGINT');
      return summaryOf(await nat.done);
    };
    return { lan, wan, stop, stderr: nat.output.stderr };
  }

  /** A socket stays in the namespace where it was made, so a child makes them and hands them over. */
  async function socketsIn(namespace, kind, list) {
    async function make([how, all]) {
      const net = require('node:net');
      for (const options of all) {
        const socket = {
          udp: () => require('node:dgram').createSocket('udp4').bind(options),
          listen: () => net.createServer().listen(options),
          connect: () => net.connect(options),
        }[how]();
        await require('node:events').once(socket, how === 'connect' ? 'connect' : 'listening');
        await new Promise((resolve) => process.send('socket', socket, resolve));
      }
      process.once('message', () => process.exit());
    }
    const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
    const words = [...namespace.prefix, ...script(make, [kind, list])];
    const { child, done } = start(words, { stdio, timeout: 20_000 });
    const sockets = [];
    child.on('message', (_, socket) => {
      opened.push(socket);
      if (sockets.push(socket) === list.length) child.send('done');
    });
    expect(await done).toMatchObject({ code: 0, stderr: '' });
    return sockets;
  }

  /** Each keeps what it receives in `inbox`, as `{ text, address, port }`. */
  async function udpSockets(namespace, list) {
    const sockets = await socketsIn(namespace, 'udp', list);
    for (const socket of sockets) {
      socket.inbox = [];
      socket.on('message', (data, from) => socket.inbox.push({ ...from, text: String(data) }));
    }
    return sockets;
  }

  /** Sends until it arrives, as UDP may be lost, and returns the sender as the receiver saw it. */
  async function deliver(from, to, receiver, text = randomBytes(8).toString('hex')) {
    const arrival = () => receiver.inbox.find((message) => message.text === text);
    for (let waited = 0; !arrival(); waited++) {
      if (waited > 4000) throw new Error(`nothing arrived by ${to.address}:${to.port}`);
      if (waited % 100 === 0) from.send(text, to.port, to.address);
      await sleep(2);
    }
    return { address: arrival().address, port: arrival().port };
  }

  /** Returns the client's public address and port. */
  async function exchange(client, server, text) {
    const seen = await deliver(client, server.address(), server, text);
    expect(await deliver(server, seen, client, text)).toEqual(endOf(server.address()));
    return seen;
  }

  const endOf = ({ address: ip, port }) => ({ address: ip, port });
  const peerOf = (socket) => ({ address: socket.remoteAddress, port: socket.remotePort });
  const texts = (socket) => socket.inbox.map(({ text }) => text);

  /** Connects to an echo server. `peers` has the clients as it saw them, in the same order. */
  async function tcpEchoes({ lan, wan }, count) {
    const [listener] = await socketsIn(wan, 'listen', [{ host: SERVER, port: 80 }]);
    const peers = [];
    listener.on('connection', (socket) => {
      opened.push(socket);
      peers.push(peerOf(socket));
      socket.allowHalfOpen = true;
      socket.pipe(socket);
    });
    const clients = [];
    while (clients.length < count) {
      clients.push(...(await socketsIn(lan, 'connect', [{ host: SERVER, port: 80 }])));
      await until(() => peers.length === clients.length);
    }
    return { clients, peers };
  }

  async function expectEcho(client, size) {
    const [sent, chunks] = [randomBytes(size), []];
    client.on('data', (chunk) => chunks.push(chunk)).end(sent);
    await once(client, 'close');
    expect(Buffer.concat(chunks).equals(sent)).toBe(true);
  }

  test('TCP and UDP cross from the public address, each flow on one lcore', async () => {
    const net = await network();
    const [server] = await udpSockets(net.wan, [{ address: SERVER, port: 53 }]);
    const clients = await udpSockets(net.lan, [
      ...[HOST, OTHER_HOST].map((ip) => ({ address: ip, port: 4000 })),
      ...times(38, () => ({ address: HOST })),
    ]);
    const flows = [];
    for (const [n, client] of clients.entries()) {
      const seen = await exchange(client, server, `${n}:`.padEnd(1472 - 37 * n, 'x'));
      flows.push({ inside: client.address(), outside: seen, remote: server.address() });
    }
    expect(new Set(flows.map(({ outside }) => outside.port)).size).toBe(clients.length);
    expect(clients.map((client) => new Set(texts(client)).size)).toEqual(clients.map(() => 1));

    const tcp = await tcpEchoes(net, 6);
    for (const [n, client] of tcp.clients.entries()) {
      flows.push({ inside: client.address(), outside: tcp.peers[n], remote: peerOf(client) });
    }
    await Promise.all(tcp.clients.map((client) => expectEcho(client, 1_000_000)));

    const lcores = flows.map(({ inside, remote }) => lcoreOf(net.stderr, inside, remote));
    expect(flows.map(({ remote, outside }) => lcoreOf(net.stderr, remote, outside))).toEqual(
      lcores,
    );
    expect(
      flows.filter(({ outside }) => outside.address !== PUBLIC || outside.port < 1024),
    ).toEqual([]);
    const { counters } = await net.stop();
    const perLcore = tally(lcores);
    expect(counters).toMatchObject({ wrongLcore: 0, flowsPerLcore: [perLcore[0], perLcore[1]] });
  });

  test('only the address and port that a flow went to can answer it', async () => {
    const { lan, wan, stop } = await network();
    const [client] = await udpSockets(lan, [{ address: HOST, port: 4000 }]);
    const [server, ...others] = await udpSockets(wan, [
      { address: SERVER, port: 53 },
      { address: SERVER, port: 54 },
      { address: STRANGER, port: 53 },
    ]);
    wan.exec(`ip route add ${HOST} via ${PUBLIC}`);
    const { port } = await exchange(client, server);
    for (const other of others) other.send('unasked', port, PUBLIC);
    server.send('unasked', port ^ 1, PUBLIC);
    server.send('unasked', 4000, HOST);
    await sleep(500);
    await exchange(client, server);
    expect((await stop()).dropped).toMatchObject({ noMapping: 3, notForUs: 1 });
    expect(texts(client)).not.toContain('unasked');
  });

  test('a full table refuses new flows and keeps the old', async () => {
    const { lan, wan, stop } = await network('--max-flows=4');
    const [server] = await udpSockets(wan, [{ address: SERVER, port: 53 }]);
    const clients = await udpSockets(
      lan,
      times(10, () => ({ address: HOST })),
    );
    const [old, before] = [clients.slice(0, 4), []];
    for (const client of old) before.push(await exchange(client, server));
    for (const client of clients.slice(4)) client.send('refused', 53, SERVER);
    await sleep(500);
    for (const [n, client] of old.entries()) {
      expect(await exchange(client, server)).toEqual(before[n]);
    }
    const { dropped, counters } = await stop();
    expect([dropped.tableFull, counters.flows]).toEqual([6, 4]);
    expect(texts(server)).not.toContain('refused');
  });

  test('idle flows give up their ports, while busy ones and open connections stay', async () => {
    // There is room for the two connections and a UDP flow on every port, and for one to spare.
    const net = await network('--timeout=2', '--ports=2000-2015', '--max-flows=19');
    const [first, second] = await udpSockets(
      net.wan,
      [53, 54].map((port) => ({ address: SERVER, port })),
    );
    const [busy, ...clients] = await udpSockets(
      net.lan,
      times(128, () => ({ address: HOST })),
    );
    const [closed, idle] = (await tcpEchoes(net, 2)).clients;
    await expectEcho(closed, 10);
    const busyEnd = await exchange(busy, first);
    const free = times(16, (n) => 2000 + n).filter((port) => port !== busyEnd.port);

    /** Has all the clients try, until the server has heard from every port but the busy one. */
    async function takeAllPorts(server, text) {
      const messages = () => server.inbox.filter((message) => message.text === text);
      const ports = () => [...new Set(messages().map(({ port }) => port))].sort();
      for (let round = 0; round < 100 && ports().length < free.length; round++) {
        for (const client of clients) client.send(text, server.address().port, SERVER);
        expect(await exchange(busy, first)).toEqual(busyEnd);
        await sleep(150);
      }
      expect(ports()).toEqual(free);
    }
    const started = performance.now();
    await takeAllPorts(first, 'early');
    await takeAllPorts(second, 'later');
    expect(performance.now() - started).toBeGreaterThan(2000);

    for (const port of free) first.send('late reply', port, PUBLIC);
    await sleep(500);
    await expectEcho(idle, 10);
    const { dropped, counters } = await net.stop();
    expect(clients.flatMap(texts)).toEqual([]);
    expect(dropped.noMapping).toBe(free.length);
    expect(dropped.noPort).toBeGreaterThan(0);
    expect(counters.expired).toBeGreaterThanOrEqual(free.length + 1);
  });
});
