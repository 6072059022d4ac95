import type { Port } from '../ethdev/port';
import type { Mempool } from '../mbuf/mempool';
import { GraphLimit, type NodeSettings, type NoSettings } from '../support/boundary';
import * as check from '../support/check';
import { keepToThread, noConstructor } from '../support/guard';
import { INTERNAL } from '../support/internal';
import type { ScriptRequest } from './lcore/protocol';

/** For each lcore, the ports that packets there may be bound for; undefined where none come. */
export type Traffic = (ReadonlySet<Port> | undefined)[];

export interface StartContext {
  /** The node's own. */
  readonly name: string;
  readonly lcoreCount: number;
  /** What reaches this node from the nodes before it. */
  readonly arriving: Traffic;
  /** The lcore of the queue so named: the one wanted, else the one it has, else the next in turn. */
  place(queue: string, wanted: number | undefined): number;
  /** A pool that lasts as long as some node asks for it by this key. */
  pool(key: unknown, options: OwnPoolOptions): Mempool;
}

export interface OwnPoolOptions {
  name: string;
  /** The mbufs that the node needs for itself. */
  working: number;
  /** The mbufs for Tx rings that the pool starts with. It grows when those hold more. */
  forTxRings: number;
  dataRoom?: number;
}

type Kind = keyof NodeSettings;

export interface Prepared<Settings> {
  /** For the native node. */
  settings: Settings;
  /** Default: what arrives. */
  leaving?: Traffic;
  /** Whether it uses something that only one lcore may at a time, which an update may move. */
  takesTurns?: boolean;
  /** Reads the node's module. */
  script?: () => Omit<ScriptRequest, 'id' | 'node'>;
}

export interface NodeBehaviour<Settings = NodeSettings[Kind]> {
  source?: boolean;
  /** Pairs of label and target, in the order that the native node numbers its edges. */
  edges: readonly (readonly [label: string, target: string])[];
  /** What the node calls the packets it was put there to drop. Default: its own name. */
  dropReason?: string;
  /** The names of a native node's counters. */
  counters?: readonly string[];
  prepare(context: StartContext): Prepared<Settings>;
}

/** A node as `nodes` describes it: plain data, which any number of graphs may use. */
export class NodeDefinition<out Next extends string = never> {
  /** Which kind of node it is, such as `'rx'`. */
  readonly kind: string;
  /** The names of the nodes that its edges lead to. */
  readonly next: readonly Next[];
  /** @internal */
  readonly [INTERNAL]: NodeBehaviour;

  static {
    keepToThread(this);
  }

  /** @internal */
  constructor(kind: string, behaviour: NodeBehaviour) {
    if (!behaviour?.edges) throw noConstructor('NodeDefinition', 'use a function of `nodes`');
    this.kind = kind;
    this.next = Object.freeze([...new Set(behaviour.edges.map(([, target]) => target as Next))]);
    this[INTERNAL] = behaviour;
    Object.freeze(this);
  }
}

/** Keeps a setting that the C++ struct lacks from compiling. */
type NoneBeyond<Given, Known> = keyof Given extends keyof Known
  ? unknown
  : { unknownSetting: Exclude<keyof Given, keyof Known> };

/** Describes a node of a kind that a C++ file has registered, with the settings that it takes. */
export function describeNode<
  K extends Kind,
  Given extends NodeSettings[K],
  Next extends string = never,
>(
  kind: K,
  behaviour: NodeBehaviour<Given> & NoneBeyond<Given, NodeSettings[K]>,
): NodeDefinition<Next> {
  return new NodeDefinition(kind, behaviour);
}

/** The `prepare` of a node that needs nothing at the start. */
export const noSettings = (): Prepared<NoSettings> => ({ settings: {} });

/** Names that the compiler knows are checked by it; any other string is checked at run time. */
export type Known<Name extends string> = string extends Name ? never : Name;

/** The edges of a node that was given no `next`. The graph reports it, by the node's name. */
export const MISSING_EDGE: NodeBehaviour['edges'] = Object.freeze([]);

/** The one edge of a node. */
export function singleEdge(next: unknown): NodeBehaviour['edges'] {
  return next === undefined ? MISSING_EDGE : [['next', check.string('next', next)]];
}

export function checkLcores(name: string, lcores: unknown): number[] {
  return check.list(name, lcores, (item, lcore) => check.integer(item, lcore, 0, 126), 1);
}

/** Checks them again once the graph's lcores are known. */
export function requireLcores(name: string, lcores: number[], context: StartContext): number[] {
  const last = context.lcoreCount - 1;
  return check.list(name, lcores, (item, lcore) =>
    check.integer(item, lcore, 0, last, 'an index into cpus'),
  );
}

export function checkBurst(burst: unknown): number {
  return check.integer('burst', burst ?? 32, 1, GraphLimit.burst);
}
