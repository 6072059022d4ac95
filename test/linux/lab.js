// What a test has at hand inside its namespace.
const { execFile, execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const dpdk = require('node-dpdk');

const limits = { maxBuffer: 2 ** 28, timeout: 40_000 };
const ip = (...lines) => execFileSync('ip', ['-batch', '-'], { input: `${lines.join('\n')}\n` });
const ipJson = (line) => JSON.parse(execFileSync('ip', ['-j', ...line.split(' ')], limits));
const sysctl = (name, value) => fs.writeFileSync(`/proc/sys/net/${name}`, `${value}`);

/** Runs the lines without blocking, and goes past those that Linux refuses. */
function ipBatch(lines) {
  return new Promise((resolve) => {
    execFile('ip', ['-force', '-batch', '-'], limits, resolve).stdin.end(`${lines.join('\n')}\n`);
  });
}

async function until(condition) {
  for (const deadline = Date.now() + 20_000; !(await condition()); await sleep(2)) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
  }
}

const failure = (call) =>
  Promise.resolve()
    .then(call)
    .then(
      () => 'no failure',
      ({ name, code, message }) => ({ name, code, message }),
    );

/** An event as one line. */
function line({ type, port, link, mac, mtu, address, route, neighbour }) {
  const detail =
    (link && `${link.name} ${link.up ? 'up' : 'down'}${link.carrier ? ' carrier' : ''}`) ??
    (address && `${address.address}/${address.prefixLength}`) ??
    (neighbour && `${neighbour.address} ${neighbour.mac}`) ??
    (route && routeLine(route)) ??
    mac ??
    mtu;
  return [port.id, type, detail].filter((part) => part !== undefined).join(' ');
}

function routeLine({ type, prefix, table, metric, nextHops }) {
  const hops = nextHops.map(
    ({ interfaceIndex, gateway, weight, dead }) =>
      `${gateway ?? ''}%${interfaceIndex}*${weight}${dead ? ' dead' : ''}`,
  );
  return [type, prefix, table, metric, ...hops.sort()].join(' ');
}

/** What `ip route` has, in the form of the library's routes. */
function kernelRoutes(query = 'show table all') {
  const indexes = new Map(ipJson('link').map((link) => [link.ifname, link.ifindex]));
  return [4, 6].flatMap((family) =>
    ipJson(`-${family} route ${query}`).map((route) => {
      const { type = 'unicast', dst, table = 'main', metric = 0 } = route;
      const nowhere = ['blackhole', 'unreachable', 'prohibit', 'throw'].includes(type);
      const full = dst === 'default' ? `${family === 4 ? '0.0.0.0' : '::'}/0` : dst;
      const nextHops = (nowhere ? [] : (route.nexthops ?? [route])).map((hop) => ({
        interfaceIndex: indexes.get(hop.dev),
        gateway: hop.gateway ?? hop.via?.host,
        weight: hop.weight ?? 1,
        dead: hop.flags.includes('dead'),
      }));
      const prefix = full.includes('/') ? full : `${full}/${family === 4 ? 32 : 128}`;
      return { family, type, prefix, table, metric, nextHops };
    }),
  );
}

const EVENTS = ['link', 'linkRemoved', 'mac', 'mtu', 'ready', 'unbound'].concat(
  ['address', 'route', 'neighbour'].flatMap((kind) => [`${kind}Added`, `${kind}Removed`]),
);

/** Returns a function that gives the proxy's events since its last call. */
function record(proxy) {
  const events = [];
  for (const type of EVENTS) proxy.on(type, (event) => events.push(event));
  return async () => (await proxy.sync(), events.splice(0));
}

async function run(main, input) {
  // Interfaces then say nothing unasked, and their addresses work at once.
  for (const name of ['accept_dad', 'router_solicitations']) sysctl(`ipv6/conf/default/${name}`, 0);
  sysctl('ipv6/conf/default/addr_gen_mode', 1);
  let eal;
  const open = async (vdevs = 2, options) => {
    const nulls = () => Array.from({ length: vdevs }, (_, n) => `net_ring${n}`);
    eal = await dpdk.Eal.init({ vdevs: Array.isArray(vdevs) ? vdevs : nulls() });
    for (const port of eal.ports) await port.start(options);
    return eal;
  };
  const tools = { ip, ipJson, ipBatch, sysctl, until, sleep, failure, line, routeLine };
  const rig = (options) => require('./rig').rig({ ...dpdk, ...tools, open }, options);
  try {
    return await main({ ...dpdk, ...tools, kernelRoutes, record, open, rig }, input);
  } finally {
    await eal?.close();
  }
}

module.exports = { run };
