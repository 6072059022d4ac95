// What the addon offers, written by the build from the declarations in native/. Do not edit it.
import type { DpdkError } from './errors';

declare const kind: unique symbol;
/** Names a native object of this class, on any thread. No id is used twice. */
export type Id<Kind extends string> = number & { readonly [kind]: Kind };

/** A native object that has been opened for one JavaScript object. */
export interface Opened<Kind extends string> {
  id: Id<Kind>;
  slot: number;
  label: string;
}

export interface Addon {
  allowedCpus: () => number[];
  bondAdd: (bond: Id<'Port'>, port: Id<'Port'>) => Promise<void>;
  bondAllMulticast: (port: Id<'Port'>, on: boolean) => boolean;
  bondCheck: (port: Id<'Port'>) => void;
  bondMembers: (bond: Id<'Port'>) => MemberState[];
  bondRemove: (bond: Id<'Port'>, port: Id<'Port'>) => Promise<void>;
  bondUsualMtu: (port: Id<'Port'>) => number;
  captureEdge: (graph: Id<'Graph'>, node: string, edge: string | undefined, settings: CaptureSettings) => Promise<Opened<'Capture'>>;
  capturePort: (port: Id<'Port'>, rx: boolean, tx: boolean, settings: CaptureSettings) => Promise<Opened<'Capture'>>;
  captureRead: (capture: Id<'Capture'>, bytes: number) => Buffer;
  captureStats: (capture: Id<'Capture'>) => CaptureCounts;
  captureStop: (capture: Id<'Capture'>) => Promise<void>;
  classifierCancel: (classifier: number) => void;
  classifierCommit: (classifier: Id<'Classifier'>) => Promise<void>;
  classifierCount: (id: number) => RuleCount | undefined;
  classifierCreate: (megabytes: number, seconds: number) => Opened<'Classifier'>;
  classifierFinish: (classifier: number) => void;
  classifierFrames: (frames: readonly Uint8Array[], results: NodeJS.ArrayBufferView) => number;
  classifierKeys: (keys: NodeJS.ArrayBufferView, results: NodeJS.ArrayBufferView, keySize: number) => number;
  classifierLabel: (classifier: Id<'Classifier'>, label: string) => number;
  classifierOpen: (classifier: Id<'Classifier'>) => Opened<'Classifier'>;
  classifierRule: (id: number) => string | undefined;
  classifierRules: () => DescribedRule[];
  classifierSize: () => number;
  classifierStage: (classifier: Id<'Classifier'>, added: NodeJS.ArrayBufferView, deleted: NodeJS.ArrayBufferView, descriptions: string, done: () => void) => void;
  classifierStats: () => ClassifierStats;
  declarations: () => string;
  deferQueueEnqueue: () => void;
  deferQueueOpen: (capacity: number, trigger: number, batch: number) => Opened<'Rcu'>;
  deferQueueReclaim: () => void;
  detach: (buffer: ArrayBuffer) => void;
  driverAged: (port: Id<'Port'>) => Promise<{ value: Uint32Array; failure?: undefined } | { failure: FlowRefusal }>;
  driverConfigure: (port: Id<'Port'>, queueSize: number, counters: number) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  driverCreate: (port: Id<'Port'>, rule: Uint8Array) => Promise<{ value: number; failure?: undefined } | { failure: FlowRefusal }>;
  driverCreateTable: (port: Id<'Port'>, capacity: number, patterns: Uint8Array, actions: Uint8Array, fixed: Uint8Array) => Promise<{ value: number; failure?: undefined } | { failure: FlowRefusal }>;
  driverDestroy: (port: Id<'Port'>, id: number) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  driverDestroyTable: (port: Id<'Port'>, table: number) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  driverEncapHash: (port: Id<'Port'>, rule: Uint8Array, flowId: boolean) => Promise<{ value: number; failure?: undefined } | { failure: FlowRefusal }>;
  driverIsolate: (port: Id<'Port'>, on: boolean) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  driverPush: (port: Id<'Port'>, table: number, operations: readonly DriverOperation[]) => Promise<{ value: FlowOutcome[]; failure?: undefined } | { failure: FlowRefusal }>;
  driverQuery: (port: Id<'Port'>, id: number, reset: boolean) => Promise<{ value: FlowCount; failure?: undefined } | { failure: FlowRefusal }>;
  driverResizeTable: (port: Id<'Port'>, table: number, capacity: number) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  driverRestore: (port: Id<'Port'>) => Promise<{ value: FlowOutcome[]; failure?: undefined } | { failure: FlowRefusal }>;
  driverValidate: (port: Id<'Port'>, rule: Uint8Array) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  fingerprint: () => string;
  flowActionNames: () => string[];
  flowItemNames: () => string[];
  forgetDeviceNamespace: (device: string) => void;
  foundVfio: () => boolean;
  graphCreate: (nodes: readonly NodeDescription[], plan: RunDescription, previous: Id<'Graph'> | undefined) => Promise<Opened<'Graph'>>;
  graphPulses: (graph: Id<'Graph'>) => Pulse[];
  graphReplace: (old: Id<'Graph'>, next: Id<'Graph'>, together: boolean) => void;
  graphRequestStop: (graph: Id<'Graph'>) => void;
  graphStats: (graph: Id<'Graph'>) => NodeReading[][];
  graphWalkTimes: (graph: Id<'Graph'>) => WalkMicros[];
  handleClose: (slot: number) => void;
  handleEnded: (slot: number) => boolean;
  handleRelease: (slot: number) => Promise<void>;
  handleTicket: (slot: number) => number;
  hashAdd: () => void;
  hashAddBulk: (keys: NodeJS.ArrayBufferView, values: NodeJS.ArrayBufferView, positions: NodeJS.ArrayBufferView | undefined) => number;
  hashClear: () => void;
  hashConflicts: () => Buffer;
  hashCreate: (settings: HashSettings) => Opened<'Hash'>;
  hashDelete: () => void;
  hashDeleteBulk: (keys: NodeJS.ArrayBufferView, positions: NodeJS.ArrayBufferView | undefined) => number;
  hashFullError: () => DpdkError;
  hashListBuckets: () => void;
  hashListBytes: () => void;
  hashListClear: () => void;
  hashListCreate: (label: string, keySize: number, bucketLimit: number) => Opened<'HashList'>;
  hashListDelete: () => void;
  hashListGet: () => void;
  hashListHas: () => void;
  hashListKeySize: () => number;
  hashListNext: () => void;
  hashListOpen: (list: Id<'HashList'>) => Opened<'HashList'>;
  hashListSet: () => void;
  hashListSize: () => void;
  hashLookup: () => void;
  hashLookupBulk: (keys: NodeJS.ArrayBufferView, values: NodeJS.ArrayBufferView | undefined, positions: NodeJS.ArrayBufferView | undefined, signatures: NodeJS.ArrayBufferView | undefined) => number;
  hashNext: () => void;
  hashOpen: (hash: Id<'Hash'>) => Opened<'Hash'>;
  hashSignature: () => void;
  hashSignatures: (keys: NodeJS.ArrayBufferView, out: NodeJS.ArrayBufferView) => void;
  hashSize: () => void;
  hashSizes: () => HashSizes;
  inspectCapture: (path: string, looped: boolean) => Promise<CaptureSummary>;
  interruptAck: (interrupt: Id<'BoundInterrupt'>) => void;
  interruptCreate: (fd: number, uio: boolean, wake: () => void) => Opened<'BoundInterrupt'>;
  interruptDisable: (interrupt: Id<'BoundInterrupt'>) => void;
  interruptEnable: (interrupt: Id<'BoundInterrupt'>) => void;
  interruptKeepAlive: (interrupt: Id<'BoundInterrupt'>, alive: boolean) => void;
  interruptTake: (interrupt: Id<'BoundInterrupt'>, wanted: boolean) => InterruptEvent;
  lcoreAttach: (graph: Id<'Graph'>, lcore: number) => void;
  lcoreStage: (graph: Id<'Graph'>, scripts: readonly number[]) => void;
  lcoreUnstage: () => void;
  lcoreWalk: (onEvent: (a: LcoreEvent) => void) => void;
  linkedDpdk: () => LinkedDpdk;
  loopReceive: (queue: number, max: number) => number;
  loopTransmit: (queue: number) => number;
  mailbox: () => ArrayBuffer;
  makeDeviceNamespace: (device: string) => number;
  mbufLayout: () => MbufLayout;
  mbufRegisterField: (name: string, size: number) => number;
  mbufRegisterFlag: (name: string) => number;
  mempoolAvailable: (pool: Id<'Mempool'>) => number;
  mempoolCapacity: (pool: Id<'Mempool'>) => number;
  mempoolCreate: (settings: MempoolSettings) => Opened<'Mempool'>;
  mempoolFreeze: (pool: Id<'Mempool'>) => boolean;
  mempoolRanDry: (pool: Id<'Mempool'>) => boolean;
  mirrorMatch: (mirror: Id<'Mirror'>, address: Uint8Array) => (number | string | LinkEntry | RouteEntry | NeighbourEntry)[];
  mirrorNeighbour: (mirror: Id<'Mirror'>, interfaceIndex: number, address: Uint8Array) => number;
  mirrorOpen: (proxy: Id<'Proxy'>, settings: MirrorSettings, onWarning: () => void) => Opened<'Mirror'>;
  mirrorStats: (mirror: Id<'Mirror'>) => MirrorStats;
  mirrorSync: (mirror: Id<'Mirror'>, listing: Id<'EventQueue'> | undefined) => Promise<void>;
  mirrorWarnings: (mirror: Id<'Mirror'>) => DpdkError[];
  offloadLayout: () => OffloadLayout;
  packetRingArm: (wake: () => void) => boolean;
  packetRingCount: () => void;
  packetRingCreate: (label: string, shape: RingShape, thread: string) => Opened<'PacketRing'>;
  packetRingDisarm: (slot: number) => void;
  packetRingDropped: () => number;
  packetRingOpen: (ring: Id<'PacketRing'>, thread: string) => Opened<'PacketRing'>;
  packetRingReceive: (max: number) => Buffer[];
  packetRingSend: (frames: readonly Uint8Array[]) => number;
  packetRingShape: () => RingShape;
  portCondition: (port: Id<'Port'>) => PortCondition;
  portEgress: (port: Id<'Port'>) => PortEgress;
  portEndRecall: (port: Id<'Port'>) => void;
  portGiveUp: (port: Id<'Port'>) => Promise<void>;
  portInfo: (port: Id<'Port'>) => PortInfo;
  portLink: (port: Id<'Port'>) => PortLink;
  portOffloadStats: (port: Id<'Port'>) => OffloadReading;
  portPromiscuous: (port: Id<'Port'>) => boolean;
  portRecall: (port: Id<'Port'>) => Promise<void>;
  portReceive: (port: Id<'Port'>, queue: number, max: number) => ReceivedFrame[];
  portRecover: (port: Id<'Port'>, rss: RssSettings | undefined) => Promise<void>;
  portRemoved: (port: Id<'Port'>) => boolean;
  portResetStats: (port: Id<'Port'>) => void;
  portRss: (port: Id<'Port'>) => RssInForce;
  portSend: (port: Id<'Port'>, frames: readonly Uint8Array[], settings: SendSettings) => number;
  portSetMac: (port: Id<'Port'>, mac: Uint8Array) => void;
  portSetPromiscuous: (port: Id<'Port'>, on: boolean) => void;
  portSetRss: (port: Id<'Port'>, rss: RssSettings) => void;
  portStart: (port: Id<'Port'>, settings: PortSettings, pool: Id<'Mempool'>) => Promise<PortStarted>;
  portStats: (port: Id<'Port'>) => PortCounters;
  portStop: (port: Id<'Port'>) => Promise<void>;
  portStopToClose: (port: Id<'Port'>) => Promise<void>;
  portUnstopped: (port: Id<'Port'>) => boolean;
  portXstats: (port: Id<'Port'>) => Record<string, number>;
  probe: (request: DeviceRequest) => Promise<Opened<'Port'>[]>;
  proxyBind: (proxy: Id<'Proxy'>, members: readonly Member[], name: string) => Promise<Bound>;
  proxyCreate: (proxy: Id<'Proxy'>, member: Member, name: string) => Promise<Bound>;
  proxyDescribe: (proxy: Id<'Proxy'>, queue: Id<'EventQueue'>, port: number) => Promise<void>;
  proxyOpen: (bufferBytes: number, onWarning: () => void, queue: Id<'EventQueue'>) => Opened<'Proxy'>;
  proxySetLinkUp: (proxy: Id<'Proxy'>, port: number, up: boolean) => Promise<void>;
  proxyStats: (proxy: Id<'Proxy'>) => ProxyStats;
  proxySubscribe: (proxy: Id<'Proxy'>, queue: Id<'EventQueue'>) => Promise<void>;
  proxySync: (proxy: Id<'Proxy'>, marked: Id<'EventQueue'>) => Promise<void>;
  proxyUnbind: (proxy: Id<'Proxy'>, port: number) => Promise<void>;
  proxyWarnings: (proxy: Id<'Proxy'>) => DpdkError[];
  putOnWire: (port: Id<'Port'>, frames: readonly Uint8Array[], queue: number) => number;
  queueCreate: (subjects: number, wake: () => void) => Opened<'EventQueue'>;
  queueTake: (queue: Id<'EventQueue'>, most: number) => ((number | string | LinkEntry | RouteEntry | NeighbourEntry)[]) | undefined;
  queueWant: (queue: Id<'EventQueue'>, subjects: number) => void;
  rcuCheck: () => void;
  rcuCreate: (label: string) => Opened<'Rcu'>;
  rcuOffline: () => void;
  rcuOnline: () => void;
  rcuOpen: (rcu: Id<'Rcu'>) => Opened<'Rcu'>;
  rcuQuiescent: () => void;
  rcuReaders: (token: number) => RcuReaderState[];
  rcuRegister: (name: string) => Opened<'Rcu'>;
  rcuStart: () => void;
  ringArm: (wake: () => void) => boolean;
  ringCount: () => void;
  ringCreate: (label: string, shape: RingShape, thread: string) => Opened<'Ring'>;
  ringDisarm: (slot: number) => void;
  ringInPlace: (enqueue: boolean, max: number, use: (a: number, b: number) => number) => number;
  ringMemory: () => ArrayBuffer;
  ringMove: () => void;
  ringMoveOne: () => void;
  ringOpen: (ring: Id<'Ring'>, thread: string) => Opened<'Ring'>;
  ringSetArray: (array: NodeJS.ArrayBufferView) => void;
  ringShape: () => RingShape;
  routeBatchAdd: (batch: Id<'RouteBatch'>, records: Uint8Array) => void;
  routeBatchCreate: (expected: number) => Opened<'RouteBatch'>;
  routesCreate: (capacity: number, maxRoutes: number) => Opened<'RouteTable'>;
  routesDelete: (table: Id<'RouteTable'>, record: Uint8Array) => boolean;
  routesInfo: (table: Id<'RouteTable'>) => RouteTableInfo;
  routesList: (table: Id<'RouteTable'>) => Buffer;
  routesLoad: (table: Id<'RouteTable'>, batch: Id<'RouteBatch'>, replace: boolean) => Promise<void>;
  routesMatch: (table: Id<'RouteTable'>, record: Uint8Array) => boolean;
  routesOpen: (table: Id<'RouteTable'>) => Opened<'RouteTable'>;
  routesPorts: (table: Id<'RouteTable'>) => number[];
  routesSet: (table: Id<'RouteTable'>, record: Uint8Array, mustExist: boolean) => boolean;
  rssAdjust: (helper: number, tuple: Uint8Array, desired: number, attempts: number, accept: ((a: Buffer) => boolean) | undefined, min: number, max: number) => Buffer | undefined;
  rssComplement: (helper: number, hash: number, desired: number) => number;
  rssContext: () => RssContext;
  rssCreate: (config: PredictableRssConfig) => Opened<'PredictableRss'>;
  rssOpen: (rss: Id<'PredictableRss'>) => Opened<'PredictableRss'>;
  runtimeInfo: () => RuntimeInfo;
  runtimeState: () => RuntimeState;
  scriptAllocate: (length: number) => number;
  scriptClose: (id: number) => void;
  scriptCopy: (index: number) => number;
  scriptLookup: (values: NodeJS.ArrayBufferView | undefined, positions: NodeJS.ArrayBufferView | undefined, keys: NodeJS.ArrayBufferView | undefined) => number;
  scriptOpen: (id: number, table: ArrayBuffer, run: () => void) => void;
  seesPhysicalAddresses: () => boolean;
  sessionClose: () => void;
  sessionDrain: () => Promise<void>;
  sessionEndAbandoned: () => Promise<void>;
  sessionOpen: () => void;
  setErrorFactory: (factory: (a: number, b: string, c: string, d: string) => DpdkError) => void;
  setLogLevel: (level: number, pattern: string, isRegex: boolean) => boolean;
  setMemoryBudget: (bytes: number) => void;
  softwareAdd: (port: Id<'Port'>, rules: Uint8Array) => Promise<{ value: Uint32Array; failure?: undefined } | { failure: FlowRefusal }>;
  softwareAddEach: (port: Id<'Port'>, rules: Uint8Array) => Promise<{ value: FlowOutcome[]; failure?: undefined } | { failure: FlowRefusal }>;
  softwareAged: (port: Id<'Port'>) => Promise<{ value: Uint32Array; failure?: undefined } | { failure: FlowRefusal }>;
  softwareEncapHash: (rule: Uint8Array, flowId: boolean) => Promise<{ value: number; failure?: undefined } | { failure: FlowRefusal }>;
  softwareFlush: (port: Id<'Port'>) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  softwareIsolate: (port: Id<'Port'>, on: boolean) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  softwareQuery: (port: Id<'Port'>, slot: number) => { value: FlowCount; failure?: undefined } | { failure: FlowRefusal };
  softwareRemove: (port: Id<'Port'>, slots: Uint32Array) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  softwareRule: (port: Id<'Port'>, slot: number) => Buffer;
  softwareState: (port: Id<'Port'>) => SoftwareState;
  softwareStats: (port: Id<'Port'>) => SoftwareCounters;
  softwareStranded: (port: Id<'Port'>, queues: number) => Promise<{ value: Uint32Array; failure?: undefined } | { failure: FlowRefusal }>;
  softwareValidate: (port: Id<'Port'>, rules: Uint8Array) => Promise<{ value: undefined; failure?: undefined } | { failure: FlowRefusal }>;
  startRuntime: (argv: readonly string[]) => Promise<void>;
  takeCloseFailures: () => string[];
  takeLog: () => LogLine[];
  telemetryAddCommand: (command: string, help: string) => void;
  telemetryAnswer: (serial: number, reply: TelemetryDictionary | readonly string[]) => void;
  telemetryRequest: () => TelemetryRequest | undefined;
  telemetryServe: (wake: () => void) => void;
  timestampField: () => number;
  toeplitzFill: (key: Uint8Array, tables: NodeJS.ArrayBufferView) => void;
  toeplitzHasGfni: () => boolean;
  toeplitzHashBulk: (tables: NodeJS.ArrayBufferView, tuples: NodeJS.ArrayBufferView, size: number, out: NodeJS.ArrayBufferView, gfni: boolean) => void;
  traceStart: (graph: Id<'Graph'>, filter: string, count: number, from: string | undefined) => Promise<Opened<'Trace'>>;
  traceTake: (trace: Id<'Trace'>, all: boolean) => RawTrace[];
  unknownWorkarounds: () => string[];
  watchHealth: (wake: () => void) => void;
  watchLog: (wake: () => void) => void;
  watchPools: (wake: () => void) => void;
  window: (id: number) => ArrayBuffer;
  windowsForPools: () => number;
  workarounds: () => Workaround[];
}

export interface Bound {
  index: number;
  passesFrames: boolean;
}

export interface CaptureCounts {
  captured: number;
  lost: number;
}

export interface CaptureRefusal {
  cause: string;
  remedy: string;
}

export interface CaptureSettings {
  filter: string;
  snapLength: number;
  count: number;
}

export interface CaptureSummary {
  packets: number;
  longest: number;
  exact: boolean;
  refusal: CaptureRefusal | undefined;
}

export const enum ClassifierLimit {
  rules = 262144,
}

export interface ClassifierStats {
  unmatched: RuleCount;
  memory: number;
  rebuilds: number;
}

export interface ClassifySettings {
  classifier: Id<'Classifier'>;
  labels: readonly number[];
  unmatched: number;
}

export const enum DeferQueueLimit {
  capacity = 4194304,
}

export interface DequeueSettings {
  ring: Id<'PacketRing'>;
  lcores: readonly number[];
  burst: number;
}

export interface DescribedRule {
  id: number;
  description: string;
}

export interface DescriptorLimits {
  min: number;
  max: number;
  align: number;
}

export interface DeviceRequest {
  name: string;
  devargs: string;
  driver: string | undefined;
  loopedCaptures: readonly string[];
  table: readonly DriverQuirks[];
  otherwise: Quirks;
}

export interface DriverOperation {
  rule: Uint8Array;
  pattern: number;
  actions: number;
  id: number;
}

export interface DriverQuirks {
  driver: string;
  quirks: Quirks;
}

export const Drop = [
  'none',
  'requested',
  'unmatched',
  'notIp',
  'truncated',
  'badVersion',
  'badHeaderLength',
  'badLength',
  'badChecksum',
  'broadcast',
  'multicast',
  'linkLocal',
  'martian',
  'noRoute',
  'ttlExpired',
  'tooBig',
  'noPort',
  'noTxQueue',
  'segmented',
  'txFull',
  'flowRule',
  'scriptError',
  'badEdge',
  'lcoreFailed',
  'ringFull',
  'blackhole',
  'unreachable',
  'prohibited',
  'unresolved',
  'linkDown',
  'otherHost',
  'noProxy',
  'rateLimited',
  'noMbuf',
  'badOffload',
  'txRefused',
] as const;
export type Drop = (typeof Drop)[number];

/** Why one of the library's own nodes dropped a packet. */
export type DropReason =
  | 'unmatched'
  | 'notIp'
  | 'truncated'
  | 'badVersion'
  | 'badHeaderLength'
  | 'badLength'
  | 'badChecksum'
  | 'broadcast'
  | 'multicast'
  | 'linkLocal'
  | 'martian'
  | 'noRoute'
  | 'ttlExpired'
  | 'tooBig'
  | 'noPort'
  | 'noTxQueue'
  | 'segmented'
  | 'txFull'
  | 'flowRule'
  | 'scriptError'
  | 'badEdge'
  | 'lcoreFailed'
  | 'ringFull'
  | 'blackhole'
  | 'unreachable'
  | 'prohibited'
  | 'unresolved'
  | 'linkDown'
  | 'otherHost'
  | 'noProxy'
  | 'rateLimited'
  | 'noMbuf'
  | 'badOffload'
  | 'txRefused';

export interface EnqueueSettings {
  ring: Id<'PacketRing'>;
  lcores: readonly number[];
}

export const enum EntryHeader {
  typeU8 = 0,
  partsU8 = 1,
  sizeU16 = 2,
  bytes = 4,
}

export const EventType = [
  'ready',
  'unbound',
  'mark',
  'link',
  'linkRemoved',
  'mac',
  'mtu',
  'addressAdded',
  'addressRemoved',
  'routeAdded',
  'routeRemoved',
  'neighbourAdded',
  'neighbourRemoved',
] as const;
export type EventType = (typeof EventType)[number];

export const enum Family {
  ipv4 = 0,
  ipv6 = 1,
}

export const Fate = [
  'edge',
  'received',
  'handedOver',
  'held',
  'dropped',
  'sent',
  'enqueued',
  'toLinux',
  'fragmented',
  'merged',
] as const;
export type Fate = (typeof Fate)[number];

export interface FlowCount {
  hits: number;
  bytes: number;
}

/** The part of a rule that an error is about (`rte_flow_error_type`). */
export type FlowErrorType =
  | 'none'
  | 'unspecified'
  | 'handle'
  | 'attrGroup'
  | 'attrPriority'
  | 'attrIngress'
  | 'attrEgress'
  | 'attrTransfer'
  | 'attr'
  | 'itemNum'
  | 'itemSpec'
  | 'itemLast'
  | 'itemMask'
  | 'item'
  | 'actionNum'
  | 'actionConf'
  | 'action'
  | 'state';

export interface FlowOutcome {
  id: number;
  failure: FlowRefusal | undefined;
}

export interface FlowRefusal {
  code: number;
  operation: string;
  reason: string;
  remedy: string;
  type: FlowErrorType;
  index: number;
  rule: number;
}

export const enum FlowStructSize {
  rawItem = 24,
  rss = 40,
  rawEncap = 24,
  rawDecap = 16,
  vxlanEncap = 8,
}

export interface FrameTemplate {
  bytes: Uint8Array;
  randomBits: Uint8Array;
}

export interface FromLinuxSettings {
  proxy: Id<'Proxy'>;
  pool: Id<'Mempool'>;
  lcore: number;
}

export interface GeneratorSpec {
  frames: readonly FrameTemplate[];
  pool: Id<'Mempool'>;
  count: number | undefined;
  rate: number | undefined;
  burst: number;
  seed: number;
}

export const enum GraphLimit {
  burst = 256,
}

export const HashKind = [
  'crc',
  'jhash',
  'toeplitz',
] as const;
export type HashKind = (typeof HashKind)[number];

export const enum HashLimit {
  capacity = 134217728,
}

export const enum HashListResult {
  absent = -1,
  number = -2,
}

export const enum HashResult {
  wrongSignature = -2,
}

export interface HashSettings {
  label: string;
  capacity: number;
  keySize: number;
  valueSize: number;
  function: HashKind;
  seed: number;
  toeplitzKey: Uint8Array;
  extendable: boolean;
  rcu: Id<'Rcu'> | undefined;
}

export interface HashSizes {
  capacity: number;
  keySize: number;
  valueSize: number;
}

export const IdleMode = [
  'backoff',
  'poll',
  'interrupt',
] as const;
export type IdleMode = (typeof IdleMode)[number];

export const InterruptEvent = [
  'none',
  'readable',
  'hungUp',
] as const;
export type InterruptEvent = (typeof InterruptEvent)[number];

export const IovaMode = [
  'pa',
  'va',
] as const;
export type IovaMode = (typeof IovaMode)[number];

export const enum ItemPart {
  spec = 0,
  mask = 1,
  last = 2,
}

export const ItemPartName = [
  'spec',
  'mask',
  'last',
] as const;
export type ItemPartName = (typeof ItemPartName)[number];

export interface LacpSide {
  system: Buffer;
  systemPriority: number;
  key: number;
  port: number;
  portPriority: number;
  state: number;
}

export const LcoreEvent = [
  'none',
  'switched',
  'stopped',
  'failed',
] as const;
export type LcoreEvent = (typeof LcoreEvent)[number];

export interface LcoreSpec {
  cpus: readonly number[];
  socket: number;
}

export interface LinkEntry {
  name: string;
  index: number;
  up: boolean;
  carrier: boolean;
  mac: number;
  mtu: number;
}

export interface LinkedDpdk {
  version: string;
  driverFolder: string;
}

export const enum LinuxLimit {
  rate = 100000000,
}

export const LinuxRouteCounter = [
  'routed',
  'held',
  'icmpSent',
  'icmpLimited',
  'fragmented',
] as const;
export type LinuxRouteCounter = (typeof LinuxRouteCounter)[number];

export const LinuxRouteEdge = [
  'forward',
  'linux',
] as const;
export type LinuxRouteEdge = (typeof LinuxRouteEdge)[number];

export interface LinuxRouteSettings {
  mirror: Id<'Mirror'>;
  icmpRate: number;
}

export interface LogLine {
  level: number;
  message: string;
}

export interface LoopSettings {
  pool: Id<'Mempool'>;
  rx: readonly RxQueueSpec[];
  tx: readonly Id<'Port'>[];
}

export const enum MailboxLayout {
  slotU32 = 0,
  operationU32 = 4,
  countU32 = 8,
  numberF64 = 16,
  resultF64 = 24,
  keyU8 = 32,
  valueU8 = 288,
  maxKey = 256,
  maxValue = 65536,
}

export interface MbufLayout {
  dataOffset: number;
  port: number;
  dataLength: number;
  packetLength: number;
  bufferLength: number;
  flags: number;
  rssHash: number;
  mark: number;
  inputPort: number;
  meta: number;
  rssHashBit: number;
  markBit: number;
  flagBit: number;
  metaBit: number;
}

export interface Member {
  port: Id<'Port'>;
  linkUp: boolean;
}

export interface MemberState {
  id: number;
  up: boolean;
  active: boolean;
  actor: LacpSide | undefined;
  partner: LacpSide | undefined;
}

export const enum MempoolLimit {
  mbufs = 16777216,
  dataRoom = 65407,
}

export interface MempoolSettings {
  label: string;
  size: number;
  dataRoom: number;
  cacheSize: number;
  socket: number | undefined;
  forTxRings: number | undefined;
}

export const enum MirrorLimit {
  neighbours = 4194304,
}

export interface MirrorSettings {
  table: number;
  maxRoutes: number;
  maxNeighbours: number;
}

export interface MirrorStats {
  ipv4: number;
  ipv6: number;
  leftOut: number;
  unsupported: number;
  neighbours: number;
  memory: number;
}

export interface NeighbourEntry {
  mac: number;
  permanent: boolean;
}

export interface NoSettings {
}

export interface NodeDescription {
  name: string;
  kind: string;
  edges: readonly number[];
  labels: readonly string[];
  former: number | undefined;
  settings: NodeSettings[keyof NodeSettings];
}

export interface NodeReading {
  calls: number;
  packets: number;
  cycles: number;
  sent: number;
  made: number;
  handedOver: number;
  named: number[];
  dropped: Record<string, number>;
}

export interface NodeSettings {
  classify: ClassifySettings;
  dequeue: DequeueSettings;
  drop: NoSettings;
  enqueue: EnqueueSettings;
  fromLinux: FromLinuxSettings;
  generator: GeneratorSpec;
  gro: NoSettings;
  linuxRoute: LinuxRouteSettings;
  loop: LoopSettings;
  pkt_cls: NoSettings;
  pkt_drop: NoSettings;
  route: RouteSettings;
  rss: RssNodeSettings;
  rx: RxSettings;
  script: ScriptSettings;
  switch: SwitchSettings;
  toLinux: ToLinuxSettings;
  tx: TxSettings;
  unsafeRegistered: RegisteredSettings;
}

export interface OffloadLayout {
  vlanTci: number;
  outerVlanTci: number;
  l2Length: number;
  mostL2Length: number;
  segmentSize: number;
  requests: number;
  strippedBit: number;
  insertBit: number;
  outerStrippedBit: number;
  outerInsertBit: number;
  mergedBit: number;
  ipGoodBit: number;
  ipBadBit: number;
  l4GoodBit: number;
  l4BadBit: number;
  any: number;
  ip: number;
  l4: number;
  tcp: number;
  udp: number;
  sctp: number;
  segments: number;
}

export interface OffloadReading {
  inDriver: number;
  inSoftware: number;
}

export interface PathEntry {
  interfaceIndex: number;
  weight: number;
  dead: boolean;
  gateway: string | undefined;
}

export const PortCondition = [
  'well',
  'needsReset',
  'driverRecovering',
  'driverRecovered',
  'driverFailed',
  'lost',
] as const;
export type PortCondition = (typeof PortCondition)[number];

export interface PortCounters {
  rxPackets: number;
  rxBytes: number;
  rxErrors: number;
  rxMissed: number;
  rxNoMbuf: number;
  txPackets: number;
  txBytes: number;
  txErrors: number;
}

export interface PortEgress {
  mac: Buffer;
  mtu: number;
}

export interface PortInfo {
  id: number;
  name: string;
  driver: string;
  socket: number;
  maxRxQueues: number;
  maxTxQueues: number;
  minMtu: number;
  maxMtu: number;
  rxDescriptors: DescriptorLimits;
  txDescriptors: DescriptorLimits;
  rxOffloads: RxOffload[];
  txOffloads: TxOffload[];
  rssTypes: RssType[];
  rssKeySize: number;
  retaSize: number;
}

export interface PortLink {
  up: boolean;
  speed: number;
  fullDuplex: boolean;
}

export const enum PortMatchLayout {
  fromU16 = 0,
  toU16 = 2,
  valueU16 = 4,
  maskU16 = 6,
  bytes = 8,
}

export interface PortSettings {
  rxQueues: number;
  txQueues: number;
  rxDescriptors: number;
  txDescriptors: number;
  mtu: number | undefined;
  rxOffloads: readonly RxOffload[];
  txOffloads: readonly TxOffload[];
  rss: RssSettings | undefined;
  rxInterrupts: boolean;
}

export interface PortStarted {
  rxDescriptors: number;
  txDescriptors: number;
  rxInterrupts: boolean;
}

export interface PredictableRssConfig {
  key: Uint8Array;
  retaBits: number;
  helpers: readonly RssHelper[];
  minimal: boolean;
  ignorePeriodOverflow: boolean;
}

export const Protocol = [
  'other',
  'arp',
  'ipv4',
  'ipv6',
  'tcp',
  'udp',
  'sctp',
  'icmp',
  'icmp6',
] as const;
export type Protocol = (typeof Protocol)[number];

export interface ProxyStats {
  overflows: number;
  dumps: number;
}

export interface Pulse {
  slices: number;
  script: number;
  sleeps: number;
  asleep: boolean;
  reason: string;
}

export interface Quirks {
  reclaimsInBursts: boolean;
  keepsAllQueues: boolean;
  takesChains: boolean;
  loopback: boolean;
  ignoresMac: boolean;
  tap: boolean;
  packetSocket: boolean;
  cutsOverlongFrames: boolean;
  noRxInterrupts: boolean;
  borrowsInterface: boolean;
  needsWholeBursts: boolean;
  freesSent: boolean;
  leavesUnfinished: boolean;
  faultyTxOffloads: boolean;
  minFrame: number;
  maxSegments: number;
  setsUpQueuesOnce: boolean;
}

export interface RawStep {
  node: string;
  label: string;
  target: string;
  lcore: number;
  fate: Fate;
  detail: number;
  reason: Drop;
  micros: number;
  length: number;
  bytes: Buffer;
}

export interface RawTrace {
  number: number;
  steps: RawStep[];
}

export interface RcuReaderState {
  name: string;
  online: boolean;
  pending: boolean;
}

export interface ReceivedFrame {
  frame: Buffer;
  mark: number | undefined;
  flagged: boolean;
  meta: number | undefined;
  rssHash: number | undefined;
  facts: RxFacts;
}

export interface RegisteredSettings {
  name: string;
}

export const enum RingLimit {
  bytes = 1073741824,
  frame = 65535,
}

export const enum RingOperation {
  enqueueBurst = 0,
  enqueueBulk = 1,
  dequeueBurst = 2,
  dequeueBulk = 3,
  peek = 4,
}

export const RingOperationName = [
  'enqueueBurst',
  'enqueueBulk',
  'dequeueBurst',
  'dequeueBulk',
  'peek',
] as const;
export type RingOperationName = (typeof RingOperationName)[number];

export interface RingShape {
  capacity: number;
  elementSize: number;
  producer: SyncMode;
  consumer: SyncMode;
}

export interface RouteEntry {
  type: number;
  table: number;
  metric: number;
  protocol: number;
  nextHops: PathEntry[];
  mtu: number | undefined;
  tos: number | undefined;
  source: string | undefined;
  from: string | undefined;
}

export const enum RouteLayout {
  addressU8 = 0,
  macU8 = 16,
  portU16 = 22,
  familyU8 = 24,
  depthU8 = 25,
  bytes = 26,
}

export const enum RouteLimit {
  routes = 4194304,
}

export interface RouteSettings {
  table: Id<'RouteTable'>;
}

export interface RouteTableInfo {
  ipv4: number;
  ipv6: number;
  memory: number;
  vectorised: boolean;
}

export interface RssContext {
  key: Buffer;
  retaBits: number;
  helpers: RssHelper[];
}

export interface RssHelper {
  name: string;
  offset: number;
  length: number;
}

export interface RssInForce {
  types: RssType[];
  key: Buffer;
  reta: number[];
}

export interface RssNodeSettings {
  key: Uint8Array;
  reta: Uint8Array;
  ports: boolean;
  ringSize: number;
  lcoreCount: number;
}

export interface RssSettings {
  types: readonly RssType[];
  key: Uint8Array | undefined;
  reta: readonly number[] | undefined;
}

/** The kinds of packet that a port may hash (`RTE_ETH_RSS_*`). */
export type RssType =
  | 'ipv4'
  | 'ipv4Fragment'
  | 'ipv4Tcp'
  | 'ipv4Udp'
  | 'ipv4Sctp'
  | 'ipv4Other'
  | 'ipv6'
  | 'ipv6Fragment'
  | 'ipv6Tcp'
  | 'ipv6Udp'
  | 'ipv6Sctp'
  | 'ipv6Other'
  | 'ipv6Ex'
  | 'ipv6TcpEx'
  | 'ipv6UdpEx';

export interface RuleCount {
  hits: number;
  bytes: number;
}

export const RuleDirection = [
  'ingress',
  'egress',
  'transfer',
] as const;
export type RuleDirection = (typeof RuleDirection)[number];

export const enum RuleHeader {
  sizeU32 = 0,
  groupU32 = 4,
  priorityU32 = 8,
  directionsU8 = 12,
  itemsU8 = 13,
  actionsU8 = 14,
  bytes = 15,
}

export const enum RuleLayout {
  addressesU8 = 0,
  addressBytes = 16,
  ports = 32,
  idI32 = 48,
  priorityU32 = 52,
  labelU32 = 56,
  lengthsU8 = 60,
  protocolU8 = 62,
  protocolMaskU8 = 63,
  versionU8 = 64,
  bytes = 68,
}

export interface RunDescription {
  lcores: readonly LcoreSpec[];
  idle: IdleMode;
  timeWalks: boolean;
}

export interface RuntimeInfo {
  version: string;
  hugepages: boolean;
  iovaMode: IovaMode;
  cyclesPerSecond: number;
}

export const RuntimePhase = [
  'fresh',
  'running',
  'failed',
] as const;
export type RuntimePhase = (typeof RuntimePhase)[number];

export interface RuntimeState {
  phase: RuntimePhase;
  argv: string[];
}

export interface RxFacts {
  vlanTci: number | undefined;
  outerVlanTci: number | undefined;
  rxIpChecksumValid: boolean | undefined;
  rxL4ChecksumValid: boolean | undefined;
  rxTimestamp: number | undefined;
  txSegmentSize: number | undefined;
}

/** Work that a NIC may do on received packets (`RTE_ETH_RX_OFFLOAD_*`). */
export type RxOffload =
  | 'vlanStrip'
  | 'qinqStrip'
  | 'ipv4Checksum'
  | 'udpChecksum'
  | 'tcpChecksum'
  | 'sctpChecksum'
  | 'outerIpv4Checksum'
  | 'outerUdpChecksum'
  | 'scatter'
  | 'timestamp'
  | 'rssHash';

export interface RxQueueSpec {
  port: Id<'Port'>;
  queue: number;
  lcore: number;
}

export interface RxSettings {
  queues: readonly RxQueueSpec[];
  burst: number;
}

export const STANDARD_RSS_KEY = '6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa';

export const enum ScriptLayout {
  countersF64 = 0,
  inputsI32 = 256,
  scatteredI32 = 260,
  records = 272,
  verdictsU16 = 69904,
  bytes = 78608,
  counterCount = 32,
  capacity = 4352,
  newPackets = 4096,
}

export const enum ScriptRecord {
  dataI32 = 0,
  lengthI32 = 4,
  mbufI32 = 8,
  windowsI32 = 12,
  bytes = 16,
}

export interface ScriptSettings {
  pool: Id<'Mempool'>;
  source: boolean;
}

export interface SendSettings {
  queue: number | undefined;
  meta: number | undefined;
  vlanTci: number | undefined;
  outerVlanTci: number | undefined;
  txIpChecksum: boolean;
  txL4Checksum: boolean;
  txSegmentSize: number | undefined;
}

export const enum ShapeBit {
  eth = 1,
  ipv4 = 2,
  udp = 4,
  tcp = 8,
}

export interface SoftwareCounters {
  dropped: number;
  isolated: number;
  missed: number;
  failed: number;
}

export interface SoftwareState {
  ingress: number;
  egress: number;
  ages: boolean;
}

export const enum Subjects {
  links = 1,
  addresses = 2,
  routes = 12,
  neighbours = 16,
  all = 31,
}

export interface SwitchSettings {
  protocols: readonly Protocol[];
}

export const SyncMode = [
  'single',
  'multi',
  'rts',
  'hts',
] as const;
export type SyncMode = (typeof SyncMode)[number];

export interface TelemetryDictionary {
  [key: string]: number | string | TelemetryDictionary;
}

export interface TelemetryRequest {
  serial: number;
  command: string;
  parameters: string;
}

export interface ToLinuxRates {
  neighbour: number;
  session: number;
  routing: number;
  other: number;
}

export interface ToLinuxSettings {
  proxy: Id<'Proxy'>;
  rates: ToLinuxRates;
}

export const enum ToeplitzLayout {
  minKey = 8,
  maxKey = 256,
  matrixWords = 2,
  rowWords = 256,
}

/** Work that a NIC may do on sent packets (`RTE_ETH_TX_OFFLOAD_*`). */
export type TxOffload =
  | 'vlanInsert'
  | 'qinqInsert'
  | 'ipv4Checksum'
  | 'udpChecksum'
  | 'tcpChecksum'
  | 'sctpChecksum'
  | 'outerIpv4Checksum'
  | 'outerUdpChecksum'
  | 'tcpTso'
  | 'multiSegs';

export interface TxSettings {
  port: Id<'Port'> | undefined;
  portsByLcore: readonly (readonly Id<'Port'>[])[];
}

export const enum Verdict {
  toQueue = 32768,
  gone = 65532,
  badEdge = 65533,
  threw = 65534,
  undecided = 65535,
}

export interface WalkMicros {
  median: number;
  p99: number;
  p9999: number;
  max: number;
}

export interface Workaround {
  name: string;
  state: WorkaroundState;
  upstream: string;
  running: string;
  releases: string[];
}

export const WorkaroundState = [
  'on',
  'switchedOff',
  'fixed',
  'unknownRelease',
  'staticLink',
] as const;
export type WorkaroundState = (typeof WorkaroundState)[number];

export const FINGERPRINT = '16731625753772351239';
