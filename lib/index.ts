export { Eal, type EalEvents } from './environment';
export type { EalLcore } from './eal/lcores';
export type { LogEvent, LogLevel } from './eal/log';
export type { EalInfo } from './eal/runtime';
export type { EalOptions } from './eal/settings';

export { Mempool, type MempoolOptions } from './mbuf/mempool';

export { Port, type PortEvents } from './ethdev/port';
export type * from './ethdev/types';

export {
  RouteTable,
  type NextHop,
  type Route,
  type RouteTableOptions,
  type RouteTableStats,
} from './route/route-table';

export { Graph, type GraphStartOptions } from './graph/graph';
export type { NodeDefinition } from './graph/definition';
export type { Drops, GraphStats, LcoreStats, NodeStats, TrafficStats } from './graph/stats';
export { nodes } from './graph/nodes';
export type { DropOptions } from './graph/nodes/drop';
export type { GeneratorOptions, UdpFlow } from './graph/nodes/generator';
export type { RouteOptions } from './graph/nodes/route';
export type { RxOptions, RxQueue } from './graph/nodes/rx';
export type { StockClassifyOptions } from './graph/nodes/stock';
export type { SwitchCase, SwitchOptions } from './graph/nodes/switch';
export type { TxOptions } from './graph/nodes/tx';

export { DpdkError } from './support/errors';
