const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { until } = require('../support/eal');
const {
  command,
  expectRefusal,
  script,
  summaryOf,
  tally,
  useBackground,
} = require('../support/examples');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { address, checksum, ethernet, hex, ipv4, ipv6, mac } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { run, start } = require('../support/process');
const { seeded } = require('../support/random');

const file = useScratch();
const [ROUTER, HOST, OTHER_HOST] = ['10.0.0.1', '10.0.0.2', '10.0.0.3'];
const [PUBLIC, SERVER, STRANGER] = ['198.18.0.1', '198.18.0.2', '198.18.0.3'];
const GATEWAY = '02:00:00:00:00:01';
const ADDRESSES = [`--lan=${ROUTER}/24`, `--wan=${PUBLIC}`, `--gateway=${GATEWAY}`];
const u16s = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value]));
const times = (length, make) => Array.from({ length }, (_, n) => make(n));

/** The lowest bit of the Toeplitz hash, from Microsoft's specification of RSS. */
function lcoreOf(stderr, from, to) {
  const key = Buffer.from(/^RSS key: (\w+)$/m.exec(stderr)[1], 'hex');
  const ends = [address(from.address), address(to.address), u16s(from.port, to.port)];
  const bit = (bytes, n) => (bytes[n >> 3] >> (7 - (n % 8))) & 1;
  return times(96, (n) => bit(Buffer.concat(ends), n) & bit(key, n + 31)).reduce((a, b) => a ^ b);
}

describe('from captures', () => {
  const [PEER_MAC, ALL] = ['02:00:00:00:00:fd', 'ff:ff:ff:ff:ff:ff'];
  const [SYN, ACK] = [2, 16];
  let lanMac, wanMac;

  function edited(frame, offset, bytes) {
    const copy = Buffer.from(frame);
    copy.set(bytes, offset);
    return copy;
  }

  /** UDP, or TCP when it has `flags`. By default it goes from the host to the server. */
  function segment({ src = HOST, dst = SERVER, ports = [4000, 53], flags, ...fields } = {}) {
    const [protocol, checksumAt, rest] = flags
      ? [6, 16, u16s(0, 1, 0, 0, 0x5000 | flags, 512, 0, 0)]
      : [17, 6, u16s(13, 0)];
    const payload = Buffer.concat([u16s(...ports), rest, Buffer.from('hello')]);
    const pseudo = [address(src), address(dst), u16s(protocol, payload.length)];
    const sum = checksum(Buffer.concat([...pseudo, payload]));
    payload.writeUInt16BE(flags ? sum : sum || 0xffff, checksumAt);
    return ipv4({ src, dst, protocol, payload, dstMac: lanMac, ...fields });
  }

  function arp(operation, sender, target, dstMac) {
    const ends = [sender, target].flatMap(([itsMac, ip]) => [mac(itsMac), address(ip)]);
    const header = u16s(1, 0x0800, 0x0604, operation);
    return ethernet(0x0806, Buffer.concat([header, ...ends]), { dstMac });
  }

  function withChecksum(frame) {
    const blank = edited(frame, 24, [0, 0]);
    return edited(blank, 24, u16s(checksum(blank.subarray(14, 34))));
  }

  /** Feeds the first queue of the LAN and WAN ports. `sent` has what left by each. */
  async function replay(inputs, args = ['--duration=1']) {
    const vdevs = inputs.map((frames, n) => {
      const queues = [frames, []].map(
        (some, q) => `rx_pcap=${file(`in${n}${q}`, toPcap(some))},tx_pcap=${file(`out${n}${q}`)}`,
      );
      return `net_pcap${n},${queues}`;
    });
    const end = await run(command('nat', vdevs, [...ADDRESSES, ...args, '--json']));
    const summary = summaryOf(end);
    const sent = [0, 1].map((n) => [0, 1].flatMap((q) => readPcap(file(`out${n}${q}`))));
    return { ...summary, sent, stderr: end.stderr };
  }

  beforeAll(async () => {
    const { stderr } = await replay([[], []], ['--duration=0.01']);
    [lanMac, wanMac] = [...stderr.matchAll(/^.AN: .*, (\S+)$/gm)].map((match) => match[1]);
  });

  test('what leaves is exact, and each other frame is dropped under its reason', async () => {
    const [udp, syn] = [segment(), segment({ flags: SYN })];
    const inbound = (fields) => segment({ src: SERVER, dst: PUBLIC, dstMac: wanMac, ...fields });
    const ask = (sender, target) => arp(1, [PEER_MAC, sender], ['00:00:00:00:00:00', target], ALL);
    const tell = (ours, asker) =>
      edited(arp(2, ours, [PEER_MAC, asker], PEER_MAC), 6, mac(ours[0]));
    const cuts = (frame) => times(frame.length - 1, (n) => frame.subarray(0, n + 1));
    const fromLan = {
      notForUs: [segment({ dstMac: ALL }), segment({ dstMac: wanMac }), ask(HOST, PUBLIC)],
      notIpv4: [ipv6({ dstMac: lanMac }), segment({ vlans: [5] })],
      unsupported: [
        segment({ protocol: 1 }),
        segment({ protocol: 132 }),
        segment({ options: Buffer.alloc(4, 1) }),
        arp(2, [PEER_MAC, HOST], [lanMac, ROUTER], lanMac),
      ],
      malformed: [
        ...[udp, syn, ask(HOST, ROUTER)].flatMap(cuts),
        ...[19, 20, 27].map((totalLength) => segment({ totalLength })),
        ...[7, 14].map((length) => edited(udp, 38, u16s(length))),
        ...[0x40, 0x70].map((dataOffset) => edited(syn, 46, [dataOffset])),
        segment({ version: 5 }),
        segment({ ports: [0, 53] }),
        segment({ ports: [4000, 0] }),
      ],
      badChecksum: [segment({ corrupt: true })],
      badSource: [segment({ src: '10.0.1.2' }), segment({ src: ROUTER }), edited(udp, 6, [1])],
      badDestination: [PUBLIC, ROUTER, OTHER_HOST, '127.0.0.1', '224.0.0.1', '255.255.255.255'].map(
        (dst) => segment({ dst }),
      ),
      fragment: [0x2000, 1].map((word) => withChecksum(edited(udp, 20, u16s(word)))),
      ttlExpired: [0, 1].map((ttl) => segment({ ttl })),
      noMapping: [ACK, SYN | ACK].map((flags) => segment({ flags, ports: [4001, 53] })),
    };
    const fromWan = {
      // The first has the very key of a flow's outbound packets.
      notForUs: [segment({ dstMac: wanMac }), inbound({ dst: HOST }), ask(SERVER, ROUTER)],
      noMapping: [inbound({ ports: [53, 1000] }), inbound({ flags: SYN, src: STRANGER })],
    };
    const unchecked = (frame) => edited(frame, 40, [0, 0]);
    const { sent, dropped, counters } = await replay([
      [udp, unchecked(udp), syn, ask(HOST, ROUTER), ...Object.values(fromLan).flat()],
      [ask(SERVER, PUBLIC), ...Object.values(fromWan).flat()],
    ]);

    const translated = (protocol, flags) => {
      const port = sent[1].find((frame) => frame[23] === protocol).readUInt16BE(34);
      const frame = segment({ src: PUBLIC, ports: [port, 53], flags, ttl: 63, dstMac: GATEWAY });
      return edited(frame, 6, mac(wanMac));
    };
    const toWan = [translated(17), unchecked(translated(17)), translated(6, SYN)];
    expect(hex(sent[0])).toEqual(hex([tell([lanMac, ROUTER], HOST)]));
    expect(hex(sent[1]).sort()).toEqual(hex([...toWan, tell([wanMac, PUBLIC], SERVER)]).sort());
    const reasons = [fromLan, fromWan].flatMap(Object.entries);
    expect(dropped).toEqual(tally(reasons.flatMap(([reason, all]) => all.map(() => reason))));
    expect(counters).toMatchObject({ flows: 2, outbound: 3, inbound: 0 });
  });

  test('damaged frames fault no script, overfill no table and leak no address', async () => {
    const { below, pick } = seeded(1);
    const damaged = (fields) => {
      const frame = segment({ ...fields, flags: pick([undefined, SYN]) });
      for (let n = 0; n < 3; n++) frame[12 + below(frame.length - 12)] = below(256);
      return withChecksum(frame);
    };
    const inputs = [{}, { src: SERVER, dst: PUBLIC, dstMac: wanMac }].map((fields) =>
      times(500, () => damaged(fields)),
    );
    const args = ['--max-flows=20', '--duration=1'];
    const { received, dropped, counters, sent } = await replay(inputs, args);
    expect([received, counters.flows]).toEqual([1000, 20]);
    expect(dropped.tableFull).toBeGreaterThan(0);
    expect(dropped).not.toHaveProperty('scriptError');
    expect(new Set(sent[1].map((frame) => frame.subarray(26, 30).join('.')))).toEqual(
      new Set([PUBLIC]),
    );
  });
});

test.each([
  [[], /--lan is required/],
  [ADDRESSES.slice(0, 1), /--wan is required/],
  [ADDRESSES.slice(0, 2), /--gateway is required/],
  ...[
    ['--lan=10.0.0.1', /--lan must be a host's IPv4 address and prefix length/],
    ['--lan=224.0.0.1/24', /--lan must be/],
    ['--wan=10.0.0.9', /--wan must be a host's IPv4 address outside the LAN/],
    ['--gateway=ff:ff:ff:ff:ff:ff', /--gateway must be a unicast MAC address/],
    ['--ports=1023-2000', /--ports must be a range within 1024-65535/],
    ['--max-flows=0', /--max-flows must be an integer from 1 to/],
    ['--timeout=soon', /--timeout must be an integer from 1 to/],
    ['--json', /needs exactly 2 ports, but found net_null0/],
  ].map(([word, message]) => [[...ADDRESSES, word], message]),
])('refuses bad arguments in one line (%#)', (args, message) =>
  expectRefusal('nat', ['net_null0'], args, message),
);

test('npm run nat prints its usage', async () => {
  const { code, stdout } = await run(['npm', 'run', 'nat', '--', '--help']);
  expect([code, stdout]).toEqual([0, expect.stringContaining('--gateway MAC')]);
});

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
