const { command, script, summaryOf, udpEchoes, useBackground } = require('../support/examples');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { run } = require('../support/process');
const ruleArguments = (rules) => rules.flatMap((rule) => ['--rule', rule]);

describeAsRoot('between Linux hosts', () => {
  const background = useBackground();
  const makeNamespace = useNamespaces();

  function cable(middle, n) {
    const host = makeNamespace();
    middle.exec(`ip link set side${n} netns ${host.name} name eth0`);
    host.exec('ip link set eth0 up');
    host.exec(`ip address add 198.18.0.${n}/24 dev eth0`);
    host.exec(`ip address add 2001:db8::${n}/64 dev eth0 nodad`);
    return host;
  }

  function echoServer(ports) {
    let waiting = ports.length;
    for (const port of ports) {
      const socket = require('node:dgram').createSocket('udp6');
      socket.on('message', (data, from) => socket.send(data, from.port, from.address));
      socket.bind(port, () => --waiting || console.error('listening'));
    }
  }

  test('ping and UDP get through as the rules say, and Ctrl-C stops it', async () => {
    const middle = makeNamespace();
    const rules = ruleArguments([
      'allow icmp',
      'deny udp to 2001:db8::2 port 7001',
      'allow udp to any port 7000-7001',
      'allow udp from any port 7000-7002',
    ]);
    const vdevs = [1, 2].map((n) => `net_tap${n},iface=side${n}`);
    const words = command('firewall', vdevs, [...rules, '--duration=45', '--json']);
    const firewall = await background([...middle.prefix, ...words], 'filtering');
    const [client, server] = [1, 2].map((n) => cable(middle, n));
    await background([...server.prefix, ...script(echoServer, [7000, 7001, 7002])], 'listening');

    const ping = async (...args) => (await run([...client.prefix, 'ping', '-c1', ...args])).code;
    expect(await ping('-w5', '198.18.0.2')).toBe(0);
    expect(await ping('-w5', '-s4000', '198.18.0.2')).toBe(0);
    expect(await ping('-w2', '2001:db8::2')).toBe(1);
    const probes = ['198.18.0.2', '2001:db8::2'].flatMap((to) =>
      [7000, 7001, 7002].map((port) => ({ to, port, size: 1000 })),
    );
    expect(await udpEchoes(client, probes)).toEqual([
      ...['equal', 'equal', 'silence'],
      ...['equal', 'silence', 'silence'],
    ]);

    firewall.child.kill('SIGINT');
    const { dropped, counters } = summaryOf(await firewall.done);
    expect(dropped.denied).toBeGreaterThanOrEqual(4);
    expect(counters.neighbour).toBeGreaterThanOrEqual(4);
  });
});
