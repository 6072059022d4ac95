// Linux hosts around the linux-router example, each in a network namespace of its own.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { totalDropped, until } = require('./eal');
const { script } = require('./examples');
const { example, run, start } = require('./process');

const DRIVERS = ['net_tap', 'net_af_packet'];
const FAMILIES = [4, 6];
const NAME_PORT = 7000;
/** Ends a child that its test has lost. */
const LIFETIME = 300_000;

/** Address `host` on link `n`, where a router is 1 and its neighbour 2. */
const address = (family, n, host) =>
  family === 4 ? `198.18.${n}.${host}` : `2001:db8:${n + 1}::${host}`;

/** Repeats a check until it stops throwing. */
async function eventually(check, timeout = 30_000) {
  for (const deadline = Date.now() + timeout; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

function nameServer({ name, port }) {
  require('node:net')
    .createServer((socket) => socket.on('error', () => {}).end(name))
    .listen({ port, backlog: 1024 }, () => console.log('listening'));
}

async function nameClient({ hosts, port, localAddress, patience }) {
  const ask = (host) =>
    new Promise((resolve) => {
      const socket = require('node:net').connect({ host, port, localAddress });
      const end = (outcome) => (socket.destroy(), resolve(outcome));
      socket.on('data', (name) => end(`${name}`)).on('error', ({ code }) => end(code));
      socket.setTimeout(patience, () => end('silence'));
    });
  console.log(JSON.stringify(await Promise.all(hosts.map(ask))));
}

let serial = 0;

class Host {
  #children = [];
  #folder;

  constructor() {
    this.name = `node-dpdk-${process.pid}-net${serial++}`;
    this.prefix = ['ip', 'netns', 'exec', this.name];
    execFileSync('ip', ['netns', 'add', this.name]);
    this.#folder = fs.mkdtempSync(path.join(tmpdir(), 'node-dpdk-'));
  }

  /** A new namespace inherits the machine's IPv4 settings. */
  reset() {
    this.sysctl('ipv4.ip_forward=0', 'ipv6.conf.all.forwarding=0');
    for (const which of ['all', 'default'])
      this.sysctl(`ipv4.conf.${which}.rp_filter=0`, `ipv6.conf.${which}.accept_dad=0`);
    this.ip('link set lo up');
    return this;
  }

  exec(line, input) {
    const words = [...this.prefix.slice(1), ...line.split(' ')];
    return execFileSync('ip', words, { input, stdio: 'pipe', maxBuffer: 2 ** 28 }).toString();
  }

  ip(...lines) {
    return this.batch(lines);
  }

  batch(lines) {
    return this.exec('ip -batch -', `${lines.join('\n')}\n`);
  }

  sysctl(...settings) {
    this.exec(`sysctl -qw ${settings.map((setting) => `net.${setting}`).join(' ')}`);
  }

  run(line) {
    return run([...this.prefix, ...line.split(' ')]);
  }

  /** Starts a child that ends with the host, and waits for it to print `ready`. */
  async start(words, ready = '') {
    const started = start([...this.prefix, ...words], { timeout: LIFETIME });
    this.#children.push(started);
    const printed = () => started.output.stdout + started.output.stderr;
    let ended = false;
    started.done.finally(() => (ended = true));
    await until(() => printed().includes(ready) || ended);
    expect(printed()).toContain(ready);
    return started;
  }

  links() {
    return JSON.parse(this.exec('ip -json link')).map((link) => link.ifname);
  }

  routes(family, selector) {
    return JSON.parse(this.exec(`ip -${family} -json route show ${selector}`));
  }

  /** The counters of /proc/net/snmp and snmp6, by the names that nstat gives them. */
  counters() {
    return JSON.parse(this.exec('nstat --ignore --noupdate --zeros --json')).kernel;
  }

  /** Takes every address of these prefixes for its own, and tells TCP clients this name. */
  async serve(name, prefixes = []) {
    for (const prefix of prefixes) this.ip(`route add local ${prefix} dev lo`);
    await this.start(script(nameServer, { name, port: NAME_PORT }), 'listening');
  }

  /** Connects to each address. Gives the name of who answered, an error code, or 'silence'. */
  async ask(hosts, { from, patience = 10_000 } = {}) {
    const input = { hosts, port: NAME_PORT, localAddress: from, patience };
    return JSON.parse((await run([...this.prefix, ...script(nameClient, input)])).stdout);
  }

  /** Waits until `ask` gives these answers, as a change in Linux takes a moment to be mirrored. */
  expectAnswers(hosts, answers, options) {
    return eventually(async () =>
      expect(await this.ask(hosts, { patience: 1500, ...options })).toEqual(answers),
    );
  }

  /**
   * Starts BIRD with a BGP session for each family with each of `peers`, which is `{ n, host, as }`.
   * It announces `prefixes` while its protocols `own4` and `own6` are enabled. Gives its `birdc`.
   */
  async bird({ as, peers, prefixes = [], holdTime = 30 }) {
    const protocols = (family) => {
      const own = prefixes.filter((prefix) => prefix.includes(':') === (family === 6));
      const session = (peer) => `
        protocol bgp link${peer.n}v${family} {
          local as ${as}; neighbor ${address(family, peer.n, peer.host)} as ${peer.as};
          hold time ${holdTime}; keepalive time 1;
          connect delay time 1; connect retry time 2; error wait time 1, 2;
          ipv${family} { import all; export all; };
        }`;
      return `
        protocol kernel { merge paths; ipv${family} { export where source = RTS_BGP; }; }
        protocol static own${family} {
          ipv${family}; ${own.map((prefix) => `route ${prefix} blackhole;`).join(' ')}
        }
        ${peers.map(session).join('')}`;
    };
    const [config, socket] = ['bird.conf', 'bird.ctl'].map((name) => path.join(this.#folder, name));
    const head = `log stderr all; router id ${as}; protocol device {}`;
    fs.writeFileSync(config, head + FAMILIES.map(protocols).join(''));
    await this.start(['bird', '-f', '-c', config, '-s', socket], 'Started');
    return (command) => this.exec(`birdc -s ${socket} ${command}`);
  }

  async close() {
    for (const { child } of this.#children) child.kill('SIGKILL');
    await Promise.allSettled(this.#children.map(({ done }) => done));
    execFileSync('ip', ['netns', 'delete', this.name]);
    fs.rmSync(this.#folder, { recursive: true });
  }
}

class Router extends Host {
  /** Makes what the ports need, and gives the command. Port N's cable ends in the interface farN. */
  prepare({ driver = 'net_tap', ports = 2, json = true, args = [] } = {}) {
    const vdevs = Array.from({ length: ports }, (_, n) => {
      if (driver === 'net_tap') return `--vdev=net_tap${n},iface=far${n}`;
      this.ip(`link add near${n} type veth peer name far${n}`);
      // Linux sees the frames of an af_packet port too, and would answer them a second time.
      this.sysctl(`ipv4.conf.near${n}.rp_filter=1`, `ipv6.conf.near${n}.disable_ipv6=1`);
      this.ip(`link set near${n} up`);
      return `--vdev=net_af_packet${n},iface=near${n}`;
    });
    return example(
      'linux-router',
      '--no-pci',
      ...vdevs,
      '--',
      ...(json ? ['--json'] : []),
      ...args,
    );
  }

  async launch(options) {
    this.program = await this.start(this.prepare(options), "forwarding by Linux's routes");
    return this;
  }

  /** Makes link `n` between a port and a host. */
  connect(port, host, n = port) {
    const addresses = (number, device) => [
      `address add ${address(4, n, number)}/24 dev ${device}`,
      `address add ${address(6, n, number)}/64 dev ${device} nodad`,
    ];
    this.ip(`link set far${port} netns ${host.name} name eth${n}`);
    host.ip(`link set eth${n} up`, ...addresses(2, `eth${n}`));
    this.ip(`link set dpdk${port} up`, ...addresses(1, `dpdk${port}`));
  }

  get warnings() {
    return this.program.output.stderr.split('\n').filter((line) => line.startsWith('warning: '));
  }

  /** Gives the line of JSON, having checked that it adds up and that Linux forwarded nothing. */
  async stop() {
    this.program.child.kill('SIGINT');
    const { code, stdout, stderr } = await this.program.done;
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining('DpdkFault') });
    const summary = JSON.parse(stdout);
    expect(summary.received).toBe(summary.forwarded + totalDropped(summary));
    expect(this.counters()).toMatchObject({ IpForwDatagrams: 0, Ip6OutForwDatagrams: 0 });
    expect(this.links().filter((name) => name.startsWith('dpdk'))).toEqual([]);
    return summary;
  }
}

/** Makes hosts and routers that last until `cleanUp`, which is `afterEach` or `afterAll`. */
function useNetwork(cleanUp = afterEach) {
  const hosts = [];
  const add = (host) => (hosts.push(host), host.reset());
  cleanUp(() => Promise.all(hosts.splice(0).map((host) => host.close())));
  return {
    host: () => add(new Host()),
    router: () => add(new Router()),
    /** A running router with a host on each port, whose default gateway it is. */
    async star(options = {}) {
      const router = await this.router().launch(options);
      const around = Array.from({ length: options.ports ?? 2 }, (_, n) => {
        const host = this.host();
        router.connect(n, host);
        host.ip(...FAMILIES.map((family) => `route add default via ${address(family, n, 1)}`));
        return host;
      });
      for (const [n, host] of around.entries()) {
        for (const family of FAMILIES)
          await eventually(() => host.exec(`ping -c1 -W0.2 ${address(family, n, 1)}`));
      }
      return { router, hosts: around };
    },
  };
}

module.exports = { DRIVERS, FAMILIES, address, eventually, useNetwork };
