// The rules of "Conventions" in docs/getting-started.md, held against all that the package declares.
const { execFileSync } = require('node:child_process');
const { EventEmitter } = require('node:events');
const fs = require('node:fs');
const { Readable } = require('node:stream');
const { types } = require('node:util');
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');
const { useEal, expectMisuse, failureOf } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot } = require('../support/namespaces');
const { calls, members, uncommented } = require('./conventions/declarations');
const { RESOURCES, OBJECTS, RULE, definition } = require('./conventions/objects');

const exported = { ...dpdk, ...testing };
/** Base classes, which their subclasses stand for, and what users write themselves. */
const NOT_OURS_TO_CALL =
  /^(new )?(SharedObject|RingBase|HashMapLike|HashConstructor|Lifecycle|NodeModule|LoopModule)\b/;
/** It exists only on an lcore. */
const ON_AN_LCORE = 'Burst#lookup';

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
const keyOf = (name) => (name.startsWith('[') ? Symbol[name.slice(1, -1)] : name);

/** One test for each kind or id. That of a host needs root. */
function testEach(ids, body) {
  for (const id of ids) {
    const define = () => test(id, () => t.init({ memory: 256 }).then(() => body(id)));
    if (id.startsWith('NamespaceHost')) describeAsRoot('as root', define);
    else define();
  }
}

/** The function that an id names, and the object that it is called on. */
async function callable(id, receiver) {
  if (id.startsWith('new ')) return { call: (...args) => new exported[id.slice(4)](...args) };
  const [owner, name] = id.split(/[#.]/);
  if (!name) return { call: exported[owner] };
  const object = receiver ?? (id.includes('#') ? await make(owner) : exported[owner]);
  return { object, call: (...args) => object[keyOf(name)](...args) };
}

const idsWhere = (wanted) =>
  [...calls].flatMap(([id, call]) => (wanted(call) && !NOT_OURS_TO_CALL.test(id) ? [id] : []));

test('each export, and each member of a class or interface, has a doc comment', () => {
  expect(uncommented).toEqual([]);
});

describe('a resource closes twice, and by using', () => {
  test('all that can be closed, stopped or disposed of is here', () => {
    const ends = /^(close|stop|destroy|\[(asyncD|d)ispose\])$/;
    const kinds = [...members].filter(
      ([kind, names]) => !NOT_OURS_TO_CALL.test(kind) && names.some((name) => ends.test(name)),
    );
    expect(kinds.map(([kind]) => kind).sort()).toEqual(Object.keys(RESOURCES).sort());
  });

  const dispose = (kind) => (calls.get(`${kind}#close`).promises ? '[asyncDispose]' : '[dispose]');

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

describe('a constructor that is not public says what to use', () => {
  const kinds = 'Eal Port Flows Flow FlowTable RcuReader Trace Capture RemoteCapture'.split(' ');
  const refusal = (kind) => new RegExp(`^${kind} has no public constructor: (use|get) `);

  testEach(kinds, async (kind) => {
    const object = await make(kind);
    await expectMisuse(() => new object.constructor(), refusal(kind));
    await object.close?.();
  });

  test.each(
    [dpdk.nodes.drop(), dpdk.Packet.from(Buffer.alloc(60))].map((each) => each.constructor),
  )('%p', (type) => expectMisuse(() => new type(), refusal(type.name)));

  test("FlowError's is that of DpdkError", () => {
    const error = new dpdk.FlowError('EINVAL', 'create', 'it is wrong', 'mend it');
    expect(error).toMatchObject({
      name: 'FlowError',
      code: 'EINVAL',
      operation: 'create',
      type: 'unspecified',
      item: undefined,
    });
    expect(error.message).toBe('it is wrong. Remedy: mend it');
    expect(new dpdk.FlowError()).toBeInstanceOf(dpdk.DpdkError);
  });
});

describe('a method of the control path refuses a forged object by name', () => {
  const kinds = `Eal Interrupt Mempool Rcu Port Flows Flow FlowTable FlowClassifier RouteTable Graph
    Loop InterfaceProxy RouteMirror Trace Capture RemoteCapture`.split(/\s+/);

  testEach(kinds, async (kind) => {
    const real = await make(kind);
    const prototype = Object.getPrototypeOf(real);
    const methods = members
      .get(kind)
      .filter((name) => calls.has(`${kind}#${name}`) && Object.hasOwn(prototype, keyOf(name)));
    expect(methods.length).toBeGreaterThan(0);
    for (const name of methods) {
      for (const forged of [Object.create(prototype), undefined]) {
        let returned = false;
        const error = await failureOf(() => {
          const result = prototype[keyOf(name)].call(forged);
          returned = true;
          return result;
        });
        expect([name, error.name, returned]).toEqual([
          name,
          'TypeError',
          calls.get(`${kind}#${name}`).promises,
        ]);
        expect(error.message).toMatch(
          new RegExp(`^the receiver of .* must be a real ${kind}, got`),
        );
      }
    }
    await real.close?.();
  });

  test.each([
    ['Port', (port) => dpdk.nodes.tx({ port })],
    ['Port', (port) => dpdk.capture(port)],
    ['Graph', (graph) => dpdk.trace(graph)],
    ['RouteTable', (routes) => dpdk.nodes.route(routes, { next: 'tx' })],
    ['Rcu', (rcu) => new dpdk.Hash({ capacity: 8, keySize: 4, rcu })],
  ])('and so does a call that takes a %s', (kind, call) =>
    expectMisuse(
      () => call(Object.create(dpdk[kind].prototype)),
      new RegExp(`must be a real ${kind}`),
    ),
  );
});

test.each([
  ['a proxy', (port) => new Proxy(port, {})],
  ['an heir', (port) => Object.create(port)],
])('%s of a port can be a next hop, and gives its statistics', async (_, wrap) => {
  const [port] = await t.ports(['net_null0']);
  const routes = new dpdk.RouteTable();
  routes.add('10.0.0.0/8', { port: wrap(port), mac: '02:00:00:00:00:01' });
  expect(routes.lookup('10.1.2.3').port.id).toBe(port.id);
  expect(wrap(port).stats()).toEqual(port.stats());
});

test('EBADF names the method that was called', async () => {
  await t.init();
  const [hash, ring, key] = [make('Hash'), make('Ring'), Buffer.alloc(4)];
  for (const each of [hash, ring]) each.close();
  for (const [object, operation, ...args] of [
    [hash, 'has', key],
    [hash, 'set', key, 1],
    [hash, 'add', key, 1],
    [ring, 'unsafeEnqueueZeroCopy', 1, () => 0],
    [ring, 'unsafeDequeueZeroCopy', 1, () => 0],
  ]) {
    expect(await failureOf(() => object[operation](...args))).toMatchObject({
      code: 'EBADF',
      operation,
    });
  }
});
