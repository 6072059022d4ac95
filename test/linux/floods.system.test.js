// Traffic that is made to get past the limits.
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('the exception path', () => {
  const inLab = useLab();

  /**
   * Has each of `sources` begin a connection to a server on the router. With `honest` it finishes
   * the handshake and gets a greeting; otherwise it only draws an acknowledgement from Linux. Gives
   * how many of 400 more segments reach Linux, with a session rate that allows a burst of 40.
   */
  async function floodSessions({ rig }, { sources, honest }) {
    const rates = { session: 400, routing: 200 };
    const { configure, send, expect, packet, graph, frames } = await rig({ toLinux: { rates } });
    const { address, checksum } = frames;
    await configure('route add default via 10.0.0.2');
    const server = require('node:net').createServer((socket) => socket.unref().write('hello'));
    await new Promise((resolve) => server.listen(179, resolve).unref());
    const segment = (n, flags, sequence, acknowledged = 0) => {
      const payload = Buffer.alloc(20);
      const words = [(1000 + n) * 65536 + 179, sequence, acknowledged, 0x5000_1000 + flags * 65536];
      words.forEach((word, at) => payload.writeUInt32BE(word >>> 0, 4 * at));
      const pseudo = [address(sources[n]), address('10.0.0.1'), Buffer.from([0, 6, 0, 20])];
      payload.writeUInt16BE(checksum(Buffer.concat([...pseudo, payload])), 16);
      return packet({ src: sources[n], dst: '10.0.0.1', protocol: 6, payload });
    };
    const [SYN, ACK, PUSH] = [2, 16, 8];
    const answer = (flags) => (frame) => frame[23] === 6 && frame[47] === flags;
    for (const n of sources.keys()) {
      await send([segment(n, SYN, 1)]);
      const [reply] = await expect(0, answer(SYN | ACK));
      await send([honest ? segment(n, ACK, 2, reply.readUInt32BE(38) + 1) : segment(n, 0, 2e9)]);
      await expect(0, answer(honest ? ACK | PUSH : ACK));
    }
    const limited = () => graph.stats().nodes.toLinux.dropped.rateLimited ?? 0;
    const start = performance.now();
    await send(Array.from({ length: 400 }, (_, n) => segment(n % sources.length, 0, 2e9)));
    await graph.stop();
    return { passed: 400 - limited(), seconds: (performance.now() - start) / 1000 };
  }

  test.each([
    ['false sources that Linux has answered get no session', [1, 2, 3, 4], false],
    ['one sender gets half of the session rate, whatever its connections', [1, 1, 1, 1], true],
  ])('%s', async (_, hosts, honest) => {
    const sources = hosts.map((n) => `30.0.0.${n}`);
    const { passed, seconds } = await inLab(floodSessions, { sources, honest });
    expect(passed).toBeGreaterThan(0);
    expect(passed).toBeLessThanOrEqual(20 + 200 * seconds);
  });

  test('a neighbour can answer during a storm of broadcasts from many senders', async () => {
    const seen = await inLab(async ({ rig, sysctl }) => {
      const rates = { neighbour: 100 };
      const { configure, send, mirror, ports, graph } = await rig({ toLinux: { rates } });
      const { answer } = require('./test/linux/neighbours');
      await configure('neighbour add 10.0.0.3 lladdr 02:00:00:00:00:99 dev dpdk0 nud stale');
      sysctl('ipv4/neigh/dpdk0/locktime', 0);
      const storm = Array.from({ length: 400 }, (_, n) => {
        const frame = answer('10.0.0.9', 0).fill(255, 0, 6);
        frame.writeUInt16BE(n, 8);
        return frame;
      });
      await send([...storm, answer('10.0.0.3', 0)]);
      await graph.stop();
      await mirror.sync();
      return mirror.neighbour(ports[0], '10.0.0.3');
    });
    expect(seen).toBe('02:00:00:00:03:00');
  });

  test('a fragment that ends past the longest datagram is not split', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { configure, send, take, packet, finish } = await rig();
      await configure('route add 20.0.0.0/8 via 10.0.1.2 mtu 300');
      const at = (fragment) => packet({ dst: '20.0.0.1', fragment, payload: Buffer.alloc(400) });
      await send([at(8190), at(8000)]);
      const totals = await finish();
      const out = take(1, (frame) => frame[12] === 8);
      return { fields: out.map((frame) => frame.readUInt16BE(20)), ...totals };
    });
    expect(seen).toMatchObject({ fields: [0x2000 + 8000, 8035], lost: 0, leaked: 0 });
    expect(seen.dropped).toEqual({ tooBig: 1 });
  });
});
