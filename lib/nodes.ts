// Every kind of node that users get, and the types of its options.
import { classify } from './graph/nodes/classify';
import { drop } from './graph/nodes/drop';
import { generator } from './graph/nodes/generator';
import { gro } from './graph/nodes/gro';
import { dequeue, enqueue } from './graph/nodes/rings';
import { route } from './graph/nodes/route';
import { rss } from './graph/nodes/rss';
import { rx } from './graph/nodes/rx';
import { script } from './graph/nodes/script';
import { stock } from './graph/nodes/stock';
import { switchOn } from './graph/nodes/switch';
import { tx } from './graph/nodes/tx';
import { fromLinux, linuxRoute, toLinux } from './linux/nodes';

export type { ClassifyOptions } from './graph/nodes/classify';
export type { DropOptions } from './graph/nodes/drop';
export type { GeneratorOptions, UdpFlow } from './graph/nodes/generator';
export type { GroOptions } from './graph/nodes/gro';
export type { DequeueOptions } from './graph/nodes/rings';
export type { RssNodeOptions } from './graph/nodes/rss';
export type { RouteOptions } from './graph/nodes/route';
export type { RxOptions, RxQueue } from './graph/nodes/rx';
export type { ScriptOptions } from './graph/nodes/script';
export type { StockClassifyOptions } from './graph/nodes/stock';
export type { SwitchCase, SwitchOptions } from './graph/nodes/switch';
export type { TxOptions } from './graph/nodes/tx';
export type { FromLinuxOptions, LinuxRouteOptions, ToLinuxOptions } from './linux/nodes';

/** The kinds of node that a `Graph` is made of. */
export const nodes = Object.freeze({
  rx,
  tx,
  drop,
  switch: switchOn,
  classify,
  route,
  generator,
  script,
  enqueue,
  dequeue,
  rss,
  gro,
  stock,
  linuxRoute,
  toLinux,
  fromLinux,
});
