export { Eal, type EalEvents } from './environment';
export { Interrupt, type InterruptEvent, type InterruptOptions } from './eal/interrupt';
export type { EalLcore } from './eal/lcores';
export type { LogEvent, LogLevel } from './eal/log';
export type { EalInfo } from './eal/runtime';
export type { EalOptions } from './eal/settings';

export { Mempool, type MempoolOptions } from './mbuf/mempool';

export type { SharedObject, ShareTicket } from './eal/shared';
export { Ring, type ZeroCopyCallback } from './ring/ring';
export { PacketRing } from './ring/packet-ring';
export type { RingBase, RingWaitOptions } from './ring/base';
export type { PacketRingOptions, RingMode, RingOptions } from './ring/options';
export { Rcu, type RcuOptions, type RcuWaitOptions } from './rcu/rcu';
export type { RcuReader } from './rcu/reader';
export { DeferQueue, type DeferQueueOptions } from './rcu/defer-queue';
export { Toeplitz, type ToeplitzOptions } from './thash/toeplitz';
export type { RssTuple } from './thash/tuple';
export {
  PredictableRss,
  type RssAdjustOptions,
  type PredictableRssOptions,
  type RssHelper,
} from './thash/predictable-rss';
export type { Bytes } from './support/arrays';
export { Hash, type HashConstructor } from './hash/constructor';
export type { HashInput, HashMapLike, HashOutput } from './hash/map-like';
export type { HashBulkOptions, HashValues, HashLookupOptions } from './hash/hash';
export type { HashOptions } from './hash/options';
export { HashList, type HashListOptions } from './hash/hash-list';

export { Port } from './ethdev/port';
export type * from './ethdev/types';
export { Bond } from './ethdev/bond';
export type * from './ethdev/bond-types';

export { Packet, type Edge } from './packet/packet';
export type { Layers } from './packet/layers';
export type { PacketLayout } from './packet/build';
export { fiveTuple, type FiveTuple } from './packet/five-tuple';
export { EtherType, IpProtocol } from './packet/numbers';
export { addressBytes, subnet, type Subnet } from './packet/subnet';
export type { ArpHeader, EthHeader, VlanHeader } from './packet/headers/link';
export type {
  Ipv4Header,
  Ipv6Extension,
  Ipv6FragmentHeader,
  Ipv6Header,
} from './packet/headers/ip';
export type { IcmpHeader, SctpHeader, TcpHeader, UdpHeader } from './packet/headers/transport';
export type { GreHeader, VxlanHeader } from './packet/headers/tunnel';

export { FlowRule } from './flow/rule/flow-rule';
export { readFlowFile, type FlowFile } from './flow/rule/flow-file';
export type { FlowRuleInput } from './flow/rule/pack';
export type { FlowTextPosition } from './flow/rule/scanner';
export type {
  CanonicalAction,
  CanonicalItem,
  FlowAction,
  FlowItem,
  FlowRuleInit,
  PartialFlowAction,
} from './flow/rule/types';

export { Flows, type FlowOptions, type FlowsEvents } from './flow/flows';
export { Flow, type FlowEngine } from './flow/flow';
export { FlowError, type FlowErrorType } from './flow/flow-error';
export type { DirectedFlow, DirectorTarget } from './flow/director';
export type { FlowCount, FlowStats } from './flow/stats';
export type { FlowEngineChoice } from './flow/placement';
export type { LostFlow } from './flow/store';
export { FlowTable, type FlowCompletion, type FlowTableOptions } from './flow/table';
export type { FlowValues } from './flow/templates';

export {
  FlowClassifier,
  type FlowClassifierOptions,
  type FlowClassifierStats,
  type RuleCount,
} from './classify/classifier';
export type { ClassifierRule, MaskedValue, PortMatch } from './classify/rule';

export {
  RouteTable,
  type DistantNextHop,
  type NextHop,
  type Route,
  type RouteTableOptions,
  type RouteTableStats,
} from './route/route-table';

export { Graph, type GraphOptions, type GraphStartOptions } from './graph/graph';
export { Loop, type LoopOptions } from './graph/loop';
export type { Fault, GraphEvents, ScriptMessage } from './graph/events';
export { defineLoop, defineNode } from './graph/script/define';
export type * from './graph/script/define';
export type { NodeDefinition } from './graph/definition';
export type {
  DropReason,
  Drops,
  GraphStats,
  IdleMode,
  IdleStats,
  LcoreStats,
  NodeStats,
  TrafficStats,
  WalkTimes,
} from './graph/stats';
export * from './nodes';

export {
  InterfaceProxy,
  type InterfaceProxyEvents,
  type InterfaceProxyOptions,
} from './linux/proxy';
export { RouteMirror, type RouteMirrorEvents, type RouteMirrorOptions } from './linux/mirror';
export type { InterfaceProxyStats, RouteMirrorStats } from './linux/stats';
export type * from './linux/types';

export { snapshot } from './inspect/snapshot';
export type {
  GraphSnapshot,
  NodeShape,
  PoolSnapshot,
  PortSnapshot,
  Snapshot,
} from './inspect/snapshot';
export type { FlowHits, PortFlowsSnapshot } from './inspect/flow-hits';
export { formatMetrics, METRICS_CONTENT_TYPE, type MetricsOptions } from './inspect/metrics';
export { drawGraph, type DrawOptions } from './inspect/draw';
export { doctor, type DoctorOptions, type DoctorReport } from './inspect/doctor';
export type { Finding, FindingSubject } from './inspect/doctor/finding';

export {
  trace,
  type Trace,
  type TracedPacket,
  type TraceOptions,
  type TraceOutcome,
  type TraceStep,
} from './inspect/trace';
export type { TracedHeader } from './inspect/trace-headers';
export { formatTrace } from './inspect/trace-format';
export {
  capture,
  type Capture,
  type CaptureOptions,
  type CaptureStats,
  type GraphEdge,
} from './inspect/capture';

export {
  attach,
  type Attachment,
  type RemoteCaptureSource,
  type RemoteTrace,
  type RemoteTraceOptions,
} from './inspect/attach/attach';
export { runningPrograms, type RunningProgram } from './inspect/attach/programs';
export type { RemoteCapture } from './inspect/attach/remote-capture';

export { DpdkError } from './support/errors';
