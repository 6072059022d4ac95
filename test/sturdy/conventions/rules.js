// The conventions that hold for every kind of object, or every call.
const { execFileSync } = require('node:child_process');
const { EventEmitter } = require('node:events');
const fs = require('node:fs');
const { Readable } = require('node:stream');
const { types } = require('node:util');
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');
const { useEal, expectMisuse } = require('../../support/eal');
const { useScratch } = require('../../support/files');
const { calls, members } = require('./declarations');
const { RESOURCES, OBJECTS, RULE, definition } = require('./objects');

const exported = { ...dpdk, ...testing };
/** Base classes, which their subclasses stand for, and what users write themselves. */
const NOT_OURS_TO_CALL =
  /^(new )?(SharedObject|RingBase|HashMapLike|HashConstructor|Lifecycle|NodeModule|LoopModule)\b/;
/** It exists only on an lcore. */
const ON_AN_LCORE = 'Burst#lookup';

const keyOf = (name) => (name.startsWith('[') ? Symbol[name.slice(1, -1)] : name);

const idsWhere = (wanted) =>
  [...calls].flatMap(([id, call]) => (wanted(call) && !NOT_OURS_TO_CALL.test(id) ? [id] : []));

/** Tests the kinds and calls that are `wanted`, and returns the means to write more such tests. */
function testConventions(wanted) {
  const t = useEal();
  const file = useScratch();
  let fifo;
  beforeAll(() => {
    process.env.NODE_DPDK_RUNTIME_DIR = file('');
    execFileSync('mkfifo', [file('fifo')]);
    fifo = fs.openSync(file('fifo'), 'r+');
  });
  afterAll(() => {
    delete process.env.NODE_DPDK_RUNTIME_DIR;
    fs.closeSync(fifo);
  });

  const make = (kind) => OBJECTS[kind]({ eal: t.eal, fifo });

  /** One test for each kind or id. */
  function testEach(ids, body) {
    for (const id of ids.filter(wanted))
      test(id, () => t.init({ memory: 256 }).then(() => body(id)));
  }

  /** The function that an id names, and the object that it is called on. */
  async function callable(id, receiver) {
    if (id.startsWith('new ')) return { call: (...args) => new exported[id.slice(4)](...args) };
    const [owner, name] = id.split(/[#.]/);
    if (!name) return { call: exported[owner] };
    const object = receiver ?? (id.includes('#') ? await make(owner) : exported[owner]);
    return { object, call: (...args) => object[keyOf(name)](...args) };
  }

  describe('a resource closes twice, and by using', () => {
    const dispose = (kind) =>
      calls.get(`${kind}#close`).promises ? '[asyncDispose]' : '[dispose]';

    describe.each(['close', 'using'])('%s', (way) => {
      testEach(Object.keys(RESOURCES), async (kind) => {
        expect(members.get(kind)).toEqual(expect.arrayContaining(['closed', dispose(kind)]));
        const resource = await make(kind);
        expect(resource.closed).toBe(false);
        const end = () => resource[keyOf(way === 'close' ? way : dispose(kind))]();
        const ending = end();
        expect(types.isPromise(ending)).toBe(calls.get(`${kind}#close`).promises);
        await ending;
        expect(resource.closed).toBe(true);
        await end();
        await resource.close();
      });
    });
  });

  describe('a call that returns a promise never throws', () => {
    testEach(
      idsWhere(({ promises }) => promises),
      async (id) => {
        const { call, object } = await callable(id);
        const junk = Array(4).fill(Symbol('junk'));
        const attempt = async () => {
          const result = call(...junk);
          expect(types.isPromise(result)).toBe(true);
          await result.catch(() => {});
        };
        await attempt();
        await object?.close?.();
        await t.eal.close();
        await attempt();
      },
    );
  });

  describe('an unknown option key is misuse', () => {
    const bytes = Buffer.alloc(4);
    const given = (kind) => async () => [await make(kind)];
    /** What comes before the options, where anything does. */
    const BEFORE = {
      'new Interrupt': () => [fifo, () => {}],
      'new DeferQueue': given('Rcu'),
      'new Toeplitz': () => [undefined],
      'PredictableRss#adjust': () => ['port', Buffer.alloc(12), 0],
      'Hash#lookupBulk': () => [bytes, undefined],
      'Hash#addBulk': () => [bytes, new Float64Array(1)],
      'Hash#deleteBulk': () => [bytes],
      'Port#send': () => [[]],
      'Bond#send': () => [[]],
      'Eal#bond': async () => [[await make('Port')]],
      'Flows#validate': () => [RULE],
      'Flows#create': () => [RULE],
      'Flows#createBulk': () => [[RULE]],
      'Flows#load': () => [file('rules', '')],
      'Flows#isolate': () => [true],
      'Flows#calcEncapHash': () => [[], 'udpSrcPort'],
      'FlowTable#enqueueCreate': () => [{ pattern: [{ type: 'eth' }] }],
      'FlowTable#enqueueDestroy': given('Flow'),
      'FlowClassifier#add': () => [{}],
      'RouteTable#load': () => [[]],
      'new Graph': () => [definition()],
      'Graph#post': () => ['end', 0],
      'new Loop': () => ['loop.js'],
      'Loop#post': () => [0],
      'nodes.classify': given('FlowClassifier'),
      'nodes.route': given('RouteTable'),
      'nodes.script': () => ['script.js'],
      'nodes.dequeue': given('PacketRing'),
      'nodes.stock': () => ['pkt_cls'],
      'nodes.linuxRoute': given('RouteMirror'),
      'nodes.toLinux': given('InterfaceProxy'),
      'nodes.fromLinux': given('InterfaceProxy'),
      'InterfaceProxy#create': given('Port'),
      'new RouteMirror': given('InterfaceProxy'),
      formatMetrics: async () => [await dpdk.snapshot()],
      drawGraph: given('Graph'),
      trace: given('Graph'),
      capture: given('Port'),
      'Attachment#capture': async () => [{ port: (await make('Port')).id }],
      toPcap: () => [[]],
      writePcap: () => [file('out.pcap'), []],
      runGraph: () => [definition(), []],
      runNode: () => [dpdk.nodes.drop(), []],
      runFlows: () => [[], []],
      'NamespaceHost#run': () => ['true', []],
    };
    const started = async (object, options) => (await object.start(options), object);
    const script = (name, members) => file(name, `module.exports = { ${members} };`);
    /** For those that look at the object's state before their options. */
    const RECEIVERS = {
      'Port#setRss': async () => started((await t.eal.addDevice('net_null0'))[0], { rxQueues: 2 }),
      'Bond#setRss': async () => {
        const bond = await t.eal.bond(await t.eal.addDevice('net_null0'), { mode: 'balance' });
        return started(bond, { rxQueues: 2 });
      },
      'Loop#post': () => started(new dpdk.Loop(script('loop.js', 'setup: () => () => {}'), {})),
      'Graph#post': () => {
        const module = script('node.js', "edges: ['out'], setup: (c) => () => c.edges.out");
        const end = dpdk.nodes.script(module, { next: 'drop' });
        return started(new dpdk.Graph({ ...definition(), end, drop: dpdk.nodes.drop() }));
      },
    };

    testEach(
      idsWhere(({ hasOptions }) => hasOptions).filter((id) => id !== ON_AN_LCORE),
      async (id) => {
        const { call } = await callable(id, await RECEIVERS[id]?.());
        const args = [...((await BEFORE[id]?.()) ?? []), { mistyped: 1 }];
        await expectMisuse(async () => {
          const result = await call(...args);
          // A generator runs none of its code before this.
          await result.next();
        }, /unknown key 'mistyped'/);
      },
    );
  });

  describe('an object has only the members that are declared', () => {
    const NODES_OWN = [Object, EventEmitter, Readable].map((type) => type.prototype);
    const NODES_FIELDS = [new EventEmitter(), new Readable()].flatMap(Object.keys);
    // A clone keeps nothing that is hidden, and this is what it is known by.
    const MARK = 'dpdkShared';

    testEach(Object.keys(OBJECTS), async (kind) => {
      const object = await make(kind);
      const names = [];
      for (let at = object; at && !NODES_OWN.includes(at); at = Object.getPrototypeOf(at)) {
        if (Object.getPrototypeOf(at)) names.push(...Object.getOwnPropertyNames(at));
      }
      const known = [...members.get(kind), ...NODES_FIELDS, 'constructor', MARK];
      expect(names.filter((name) => !known.includes(name))).toEqual([]);
      const statics = exported[kind] ? Object.getOwnPropertyNames(exported[kind]) : [];
      const isMethod = (name) => typeof exported[kind][name] === 'function';
      expect(statics.filter((name) => isMethod(name) && !calls.has(`${kind}.${name}`))).toEqual([]);
      await object.close?.();
    });
  });

  return { t, make, testEach };
}

const needsRoot = (id) => id.startsWith('NamespaceHost');

module.exports = { NOT_OURS_TO_CALL, keyOf, needsRoot, testConventions };
