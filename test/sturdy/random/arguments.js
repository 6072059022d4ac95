// Valid arguments for each member that takes any, as functions of the world and the receiver.
const { Readable } = require('node:stream');
const { types } = require('node:util');
const dpdk = require('node-dpdk');
const s = require('./samples');
const TESTING = require('./testing-arguments');

const signal = (w) => (w.chance(2) ? undefined : new AbortController().signal);
const waiting = (w) => [{ signal: signal(w) }];
const engine = (w) => ({ engine: w.pick(['auto', 'software']) });
const modes = (w) => ({
  capacity: w.pick([1, 8, 100]),
  producer: w.pick(['single', 'multi', 'rts', 'hts']),
  consumer: w.pick(['single', 'multi', 'rts', 'hts']),
  name: 'ring',
});
const elements = (w, ring) => [
  w.bytes(4 * ring.elementSize > 999 ? 0 : 4 * ring.elementSize),
  w.below(5),
];
const key = (w, table) => [s.key(w, table.keySize)];
const entry = (w, table) => [...key(w, table), table.valueSize ? Buffer.alloc(table.valueSize) : 7];
const values = ({ valueSize }, n) =>
  valueSize ? new Uint8Array(n * valueSize) : new Float64Array(n);
const bulk = (w, hash) => [
  s.key(w, hash.keySize, 70),
  values(hash, 70),
  { positions: new Int32Array(70) },
];
const running = (w) => w.any(w.chance(4) ? 'Loop' : 'Graph', (graph) => graph.running);
const startOptions = (w) => {
  const cpu = w.any('Eal')?.lcores[0].cpus[0];
  return [
    {
      cpus: w.chance(4) ? [cpu, [cpu]] : [cpu],
      idle: w.pick(['backoff', 'interrupt']),
      stallTimeout: 20_000,
      timeWalks: w.chance(2),
    },
  ];
};
const portOptions = (w, port) => {
  const queues = port.info.maxRxQueues > 1 ? 1 + w.below(4) : 1;
  return [
    {
      rxQueues: queues,
      txQueues: queues,
      rxDescriptors: 64,
      txDescriptors: 64,
      mtu: 1500,
      rxOffloads: [],
      rxInterrupts: w.chance(2),
      pool: s.pool(w),
    },
  ];
};
const received = () => [{ queue: 0, max: 16 }];
const traceOptions = (w) => ({ filter: w.pick(['udp', undefined]), count: 3, signal: signal(w) });
const captureOptions = (w) => ({ filter: w.pick(['udp', undefined]), count: 50, snapLength: 100 });
const bound = (w, proxy) => [w.pick(proxy.closed ? [] : proxy.ports) ?? s.port(w)];
const offset = (w) => w.below(40);
const small = (w) => [w.below(9)];
const packet = (w) => [w.any('Packet')];
const edge = (w) => [w.edge];

/** `each('A B', { 'x y': f })` gives f to A#x, A#y, B#x and B#y. */
const each = (kinds, table) =>
  Object.fromEntries(
    kinds
      .split(' ')
      .flatMap((kind) =>
        Object.entries(table).flatMap(([names, make]) =>
          names.split(' ').map((name) => [`${kind}#${name}`, make]),
        ),
      ),
  );

const from = (kind) => (w) => [
  w.chance(4) ? (w.any('ticket', (t) => t.dpdkShared.kind === kind) ?? w.any(kind)) : w.any(kind),
];
const SHARED = [
  'Ring',
  'PacketRing',
  'Rcu',
  'Hash',
  'HashList',
  'PredictableRss',
  'Toeplitz',
  'RouteTable',
  'FlowClassifier',
];

const ARGUMENTS = {
  'Eal.init': (w) => {
    const options = { vdevs: [s.device(w)], memory: 256, logLevel: 'error', inspect: true };
    return w.chance(2)
      ? [options]
      : [['--no-pci', '--vdev', s.device(w), '-m', '256'], { inspect: false }];
  },
  ...each('Eal', {
    port: small,
    addDevice: (w) => [s.device(w)],
    bond: (w) => [
      [...new Set([w.any('Port'), w.any('Port')])],
      { mode: w.pick(['active-backup', 'balance', 'lacp']) },
    ],
  }),
  'new Interrupt': (w) => [w.fifo, () => {}, { type: 'plain' }],
  'new Mempool': (w) => [
    { capacity: w.pick([40, 2000]), dataRoom: 2048, cacheSize: 8, socket: 0, name: 'pool' },
  ],

  ...Object.fromEntries(SHARED.map((kind) => [`${kind}.from`, from(kind)])),
  'new Ring': (w) => [{ ...modes(w), elementSize: w.pick([4, 16]) }],
  'new PacketRing': (w) => [modes(w)],
  ...each('Ring PacketRing', { 'wait values': waiting }),
  ...each('Ring', {
    enqueue: (w, ring) => [Buffer.alloc(ring.elementSize)],
    'enqueueBurst enqueueBulk dequeueBurst dequeueBulk peek': elements,
    'unsafeEnqueueZeroCopy unsafeDequeueZeroCopy': (w) => [
      4,
      (memory, offset, count) => w.below(count + 1),
    ],
    bursts: (w) => [{ max: 4, signal: signal(w) }],
  }),
  ...each('PacketRing', { send: (w) => [s.frames(w)], receive: () => [{ max: 4 }] }),
  'new Rcu': () => [{ name: 'rcu' }],
  ...each('Rcu', {
    register: () => ['reader'],
    check: () => [1],
    synchronize: (w) => [{ timeout: 5, signal: signal(w) }],
  }),
  'RcuReader#read': () => [() => 1],
  'new DeferQueue': (w) => [
    w.any('Rcu'),
    { capacity: 8, free: () => {}, triggerLimit: 2, batchLimit: 2 },
  ],
  ...each('DeferQueue', { 'enqueue reclaim': small, close: () => [{ timeout: 5 }] }),

  'new Toeplitz': (w) => [w.bytes(40), { method: w.pick(['table', undefined]) }],
  'Toeplitz.tuple': (w) => [s.tuple(w)],
  ...each('Toeplitz', {
    hash: (w) => [w.chance(2) ? s.tuple(w) : w.bytes(12)],
    hashBulk: (w) => [w.bytes(60), 12, new Uint32Array(5)],
    queue: (w) => [w.bytes(12), [0, 1, 2]],
  }),
  'new PredictableRss': (w) => [
    {
      retaSize: 128,
      helpers: { port: { offset: 80, length: 16 } },
      key: w.bytes(40),
      minimal: true,
    },
  ],
  ...each('PredictableRss', {
    complement: () => ['port', 1, 2],
    adjust: (w) => [
      'port',
      w.bytes(12),
      1,
      { accept: () => w.chance(2), attempts: 9, min: 1, max: 60_000 },
    ],
  }),
  'new Hash': (w) => [
    {
      capacity: w.pick([8, 200]),
      keySize: w.pick([5, 16, 16]),
      valueSize: w.pick([undefined, 6]),
      hashFunction: w.pick(['crc', 'jhash', 'toeplitz']),
      extendable: w.chance(2),
      rcu: w.chance(3) ? w.any('Rcu') : undefined,
    },
  ],
  'new HashList': () => [{ keySize: 4, bucketLimit: 2, name: 'list' }],
  ...each('Hash HashList', { 'get has delete': key, set: entry, forEach: () => [() => {}] }),
  ...each('Hash', {
    'conflicts signature': key,
    lookup: (w, hash) => [...key(w, hash), w.pick([undefined, 1])],
    add: (w, hash) => [...entry(w, hash), w.pick([undefined, 1])],
    keyAt: small,
    signatureBulk: (w, hash) => [s.key(w, hash.keySize, 3), new Uint32Array(3)],
    'lookupBulk addBulk': bulk,
    deleteBulk: (w, hash) => bulk(w, hash).toSpliced(1, 1),
  }),

  ...each('Bond', {
    'add remove': (w) => [
      (w.chance(2) && w.any('Eal')?.ports.find(({ name }) => /spare/.test(name))) || w.any('Port'),
    ],
  }),
  ...each('Port Bond', {
    'start poolNeeds': portOptions,
    setMac: (w) => [s.mac(w)],
    setPromiscuous: (w) => [w.chance(2)],
    setRss: (w) => [{ key: w.bytes(40), reta: [0] }],
    send: (w) => [
      s.frames(w),
      {
        queue: 0,
        meta: w.pick([undefined, 1]),
        ...w.pick([{}, {}, { vlanTci: 5 }, { txL4Checksum: true }, { txSegmentSize: 2 }]),
      },
    ],
    'receive receiveWithMetadata': received,
  }),

  'Packet.from': (w) => [s.frame(w)],
  'Packet.build': (w) => [s.layout(w)],
  ...each('Packet', {
    'getUint8 getUint16 getUint32': (w) => [offset(w)],
    'setUint8 setUint16 setUint32': (w) => [offset(w), w.below(256)],
    'read write': (w) => [w.bytes(6), offset(w)],
    toBuffer: (w) => [offset(w), 2],
    'prepend append trim trimStart outputPort= meta=': small,
    'vlanTci= outerVlanTci=': small,
    'txIpChecksum= txL4Checksum=': (w) => [w.chance(2)],
    'txSegmentSize=': (w) => [w.pick([undefined, 1, 500])],
    fiveTuple: () => [new Uint8Array(40)],
    send: edge,
  }),
  fiveTuple: (w) => [s.fiveTuple(w), 16],
  addressBytes: (w) => [s.address(w)],
  subnet: (w) => [s.prefix(w)],

  'new FlowRule': (w) => [s.ruleObject(w)],
  'FlowRule.parse': (w) => [s.ruleText(w)],
  'FlowRule#toCommand': small,
  readFlowFile: () => ['flows.txt'],
  ...each('Flows', {
    'validate create': (w) => [s.rule(w), engine(w)],
    createBulk: (w) => [w.some(4, () => s.rule(w)), engine(w)],
    direct: (w) => [
      { ...s.fiveTuple(w), payload: { offset: 0, bytes: w.bytes(2) } },
      { queue: 0, id: 1 },
    ],
    load: () => ['flows.txt', { port: 0 }],
    isolate: (w) => [w.chance(4), engine(w)],
    calcEncapHash: (w) => [[{ type: 'ipv4', dst: s.ipv4(w) }], 'udpSrcPort', engine(w)],
    configure: () => [{ queueSize: 16, counters: 16 }],
    createTable: () => [
      {
        capacity: 4,
        queueSize: 8,
        patterns: [[{ type: 'eth' }, { type: 'ipv4', mask: { dst: '255.255.255.255' } }]],
        actions: [[{ type: 'mark' }]],
      },
    ],
  }),
  'Flow#query': (w) => [{ reset: w.chance(2) }],
  ...each('FlowTable', {
    enqueueCreate: (w) => [
      {
        pattern: [{ type: 'eth' }, { type: 'ipv4', dst: s.ipv4(w) }],
        actions: [{ type: 'mark', id: 1 }],
      },
      { patternTemplate: 0, actionTemplate: 0, userData: 1 },
    ],
    enqueueDestroy: (w) => [w.any('Flow'), { userData: 1 }],
    resize: (w) => [4 + w.below(60)],
  }),

  'new FlowClassifier': () => [{ maxBuildMemory: 64, buildTimeout: 20_000 }],
  'FlowClassifier.readRules': () => ['rules.txt'],
  'FlowClassifier.parseRules': (w) => [w.pick([String, Buffer.from])(s.CLASSIFIER_RULES), 'name'],
  ...each('FlowClassifier', {
    validate: (w) => [s.classifierRule(w)],
    add: (w) => [w.some(3, () => s.classifierRule(w)), { replace: w.chance(4) }],
    delete: (w) => [small(w)],
    'get count': small,
    classify: (w) => [s.frames(w), new Int32Array(8)],
    classifyKeys: (w) => [w.bytes(32), new Int32Array(2), 16],
  }),
  'new RouteTable': () => [{ initialCapacity: 0, maxRoutes: 100 }],
  ...each('RouteTable', {
    'add replace': (w) => [s.prefix(w), s.hop(w)],
    delete: (w) => [s.prefix(w)],
    lookup: (w) => [s.address(w)],
    load: (w) => [
      w.some(2, () => ({ prefix: s.prefix(w), ...s.hop(w) })),
      { replace: w.chance(2) },
    ],
  }),

  ...Object.fromEntries(
    Object.keys(s.NODES).map((kind) => [`nodes.${kind}`, (w) => s.nodeArguments(w, kind)]),
  ),
  'new Graph': (w) => [
    { source: s.node(w, 'source'), middle: s.node(w, 'middle'), end: s.node(w, 'end') },
    { name: `g${w.below(9)}` },
  ],
  'new Loop': (w) => [
    'loop.js',
    { ports: [s.port(w)], tx: [s.port(w)], options: s.scriptOptions(w) },
  ],
  ...each('Graph Loop', { start: startOptions }),
  ...each('Graph', {
    update: (w) => {
      const place = w.pick(['source', 'middle', 'end']);
      return [{ [place]: s.node(w, place) }];
    },
    post: (w) => ['middle', w.bytes(4), { lcore: 0 }],
  }),
  'Loop#post': (w) => [w.bytes(4), { lcore: 0 }],
  defineNode: () => [{ edges: ['out'], setup: () => {} }],
  defineLoop: () => [{ setup: () => {} }],
  ...each('context', {
    allocate: (w) => [w.pick([0, 60, 2000])],
    post: small,
    field: (w) => [`field${w.below(2)}`, 4],
    flag: () => ['flag'],
  }),
  'counter#add': small,
  ...each('field flag', { get: packet }),
  'field#set': (w) => [...packet(w), 1],
  'flag#set': (w) => [...packet(w), true],
  ...each('burst', {
    at: (w) => [w.below(2)],
    sendAll: edge,
    lookup: (w) => {
      const hash = w.any('Hash', ({ keySize }) => keySize === 16);
      return [
        hash,
        values(hash ?? {}, 256),
        { positions: new Int32Array(256), keys: new Uint8Array(4096) },
      ];
    },
  }),
  'rxQueue#rxBurst': small,
  ...each('txQueue', { add: packet, txBurst: (w) => [w.any('burst')] }),

  'new InterfaceProxy': () => [{ socketBuffer: 65_536 }],
  ...each('InterfaceProxy', {
    create: (w) => [s.port(w), { name: `proxy${w.below(9)}` }],
    bind: (w) => [[s.port(w)], 'spare'],
    'unbind passesFrames link addresses routes neighbours': bound,
    events: waiting,
  }),
  'new RouteMirror': (w) => [
    w.any('InterfaceProxy'),
    { table: 254, maxRoutes: 100, maxNeighbours: 100 },
  ],
  ...each('RouteMirror', {
    lookup: (w) => [s.address(w)],
    neighbour: (w) => [s.port(w), s.address(w)],
  }),

  formatMetrics: (w) => [w.any('snapshot'), { typedCounters: w.chance(2) }],
  drawGraph: (w) => [running(w), { format: w.pick(['dot', 'mermaid']), counters: true }],
  doctor: () => [{ root: 'machine' }],
  trace: (w) => [running(w), traceOptions(w)],
  formatTrace: () => [
    {
      number: 1,
      steps: [
        { outcome: 'received', node: 'a', lcore: 0, micros: 0, length: 1, headers: [], hex: '00' },
      ],
    },
  ],
  capture: (w) => [
    w.chance(2) ? s.port(w) : { graph: running(w), node: 'source' },
    captureOptions(w),
  ],
  attach: (w) => [w.pick([undefined, process.pid])],
  ...each('attachment', {
    snapshot: waiting,
    trace: (w) => [{ ...traceOptions(w), graph: running(w)?.name }],
    capture: (w) => [{ port: s.port(w)?.id }, captureOptions(w)],
  }),
  'new DpdkError': () => ['EIO', 'operation', 'reason', 'remedy'],
  ...TESTING,
};

/** A header's members are told apart by their names, and a setter gets what its getter gives. */
function headerArguments(w, header, { id, name }) {
  try {
    if (id.endsWith('=')) return [header[name]];
  } catch {
    // Its packet has changed or gone.
    return [0];
  }
  if (/In$/.test(name)) return [w.any('subnet')];
  if (/(Port|Ttl|Key|Sequence)$/.test(name)) return [w.below(256)];
  return [w.bytes(w.pick([4, 6, 16])), 0];
}

function validArguments(w, member, receiver) {
  if (HEADERS.includes(member.kind) && member.run.length > 0)
    return headerArguments(w, receiver, member);
  return ARGUMENTS[member.id.replace(/^inner#/, 'Packet#')]?.(w, receiver) ?? [];
}

/** Keeps a spoilt number from naming another process, or a descriptor that is not the test's. */
function confine(w, id, args) {
  const own = { attach: process.pid, 'new Interrupt': w.fifo }[id];
  const names = Number.isInteger(args[0]) && args[0] >= 0 && args[0] < 2 ** 31;
  return names && ['attach', 'new Interrupt'].includes(id) ? args.with(0, own) : args;
}

const HEADERS = 'eth vlan arp ipv4 ipv6 ipv6Fragment icmp icmp6 udp tcp sctp vxlan gre'.split(' ');
/** The kinds of result that no exported class stands for. */
const RESULTS = {
  ...Object.fromEntries([...HEADERS, 'inner'].map((name) => [`Packet#${name}`, name])),
  ...Object.fromEntries(SHARED.map((kind) => [`${kind}#share`, 'ticket'])),
  ...{ subnet: 'subnet', snapshot: 'snapshot', attach: 'attachment', trace: 'Trace' },
  ...{ 'Rcu#register': 'RcuReader', 'attachment#trace': 'remoteTrace', 'rxQueue#rxBurst': 'burst' },
  ...{ 'context#field': 'field', 'context#flag': 'flag' },
};

/** What to keep a result as, if it is worth keeping. */
function resultKind({ id }, result) {
  if (typeof result !== 'object' || result === null || id.startsWith('define')) return undefined;
  if (RESULTS[id]) return RESULTS[id];
  if (id.startsWith('nodes.')) return 'NodeDefinition';
  if (types.isGeneratorObject(result))
    return Symbol.iterator in result ? 'iterator' : 'asyncIterator';
  const name = result.constructor?.name;
  return result instanceof Readable || Object.hasOwn(dpdk, name) ? name : undefined;
}

module.exports = { validArguments, confine, resultKind, HEADERS };
