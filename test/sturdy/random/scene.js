// A working program to start from, and the checks at its end.
const assert = require('node:assert');
const { setTimeout: sleep } = require('node:timers/promises');
const { Eal, Packet, PacketRing } = require('node-dpdk');
const { checkLeaks } = require('node-dpdk/testing');
const { HEADERS } = require('./arguments');
const s = require('./samples');

/** Long enough for a loaded machine. */
const HANG_MS = 40_000;
/** These may wait for as long as their object is open. */
const WAITS = /#(wait|synchronize|next|return|throw)\(|DeferQueue#|getter|^close/;

/** Waits for a promise, but no longer than this. */
async function atMost(promise, milliseconds) {
  const timer = new AbortController();
  await Promise.race([promise, sleep(milliseconds, 0, timer)]).finally(() => timer.abort());
}

/** Waits for a call, unless it has the right to go on. */
async function finish(w, call) {
  if (!w.pending.has(call)) return;
  await atMost(call, WAITS.test(w.pending.get(call)) ? 1 : 1500);
}

async function openEal(w) {
  const vdevs = ['net_ring0', 'net_null0', 'net_ring1'];
  const eal = await Eal.init({ vdevs, memory: 256, hugepages: false });
  w.keep('Eal', eal);
  return eal;
}

function keepPackets(w) {
  for (const layout of s.LAYOUTS) {
    const packet = Packet.build(layout());
    w.keep('Packet', packet);
    for (const name of [...HEADERS, 'inner']) if (packet[name]) w.keep(name, packet[name]);
  }
}

/** Makes one of everything, with valid calls. */
async function furnish(w) {
  const make = async (ids, options) => {
    for (const id of ids.split(/,\s*/)) await w.call(id, options);
  };
  keepPackets(w);
  await make('Eal#ports');
  for (const self of w.any('Eal').ports) {
    await make('Port#start', {
      self,
      args: [{ rxQueues: 2, txQueues: 8, rxDescriptors: 64, txDescriptors: 64 }],
    });
    await make('Port#flows', { self });
  }
  await make(`subnet, new Mempool, new Interrupt, new Ring, new PacketRing, new Rcu, Rcu#register,
    new DeferQueue, new Toeplitz, new PredictableRss, new Hash, new HashList, new FlowRule,
    Flows#create, Flows#createTable, new FlowClassifier, FlowClassifier#add, new RouteTable,
    RouteTable#add, linkedPorts, PacketRing#send, Hash#keys, Ring#values`);
  if (w.privileged) {
    await make('new InterfaceProxy, InterfaceProxy#create, new RouteMirror');
    const eal = w.any('Eal');
    const [member] = await eal.addDevice('net_null_member,no-rx=1');
    await eal.addDevice('net_null_spare,no-rx=1');
    await make('Eal#bond', { args: [[member], { mode: 'balance' }] });
    await make('Bond#start', { args: [{ rxQueues: 2, rxDescriptors: 64, txDescriptors: 64 }] });
  }

  const definition = {
    source: s.newNode(w, 'generator'),
    middle: s.newNode(w, 'script'),
    end: s.node(w, 'end'),
  };
  await make('new Graph', { args: [definition] });
  await make('Graph#start', { self: w.all('Graph').at(-1) });
  await make('new Loop, capture, snapshot, attach');
  await make(w.pick(['trace', 'attachment#trace']));
}

async function settle(w, lines) {
  const waiting = () => [...w.pending].filter(([, line]) => lines(line));
  await atMost(Promise.all(waiting().map(([call]) => call)), HANG_MS);
  assert.deepEqual(
    waiting().map(([, line]) => line),
    [],
    'these calls hang',
  );
}

/** A ring that a ticket keeps alive rightly holds on to its packets. */
function drain(dpdkShared) {
  let ring;
  try {
    ring = PacketRing.from({ dpdkShared });
  } catch {
    return;
  }
  while (ring.receive().length > 0);
  ring.close();
}

/** Closes everything. No mbuf may be missing, and no call may be left waiting. */
async function clear(w, packetRings) {
  await settle(w, (line) => !WAITS.test(line));
  const eal = w.any('Eal');
  if (!eal.closed) {
    // The first check stops the graphs that fill the rings.
    await checkLeaks(eal).catch(() => {});
    packetRings.splice(0).forEach(drain);
    await checkLeaks(eal);
  }
  await eal.close();
  await settle(w, () => true);
}

module.exports = { openEal, furnish, keepPackets, finish, clear };
