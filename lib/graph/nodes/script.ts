import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pack } from '../../eal/hand-over';
import { MBUFS_IN_TX_RINGS, MBUFS_PER_LCORE } from '../../mbuf/implicit-pools';
import { Mempool } from '../../mbuf/mempool';
import { ScriptLayout, type Id } from '../../support/boundary';
import * as check from '../../support/check';
import { DpdkError, MORE_DESCRIPTORS } from '../../support/errors';
import { INTERNAL } from '../../support/internal';
import {
  describeNode,
  singleEdge,
  type Known,
  type NodeDefinition,
  type StartContext,
} from '../definition';
import type { ScriptRequest } from '../lcore/protocol';

const MAX_EDGES = 256;

/** Options of `nodes.script`. */
export interface ScriptOptions<
  Next = string | Readonly<Record<string, string>>,
  Options = unknown,
> {
  /** A node for each of the module's edges, or one name when it has one edge. */
  next: Next;
  /** Cloned for each lcore, as by `structuredClone`. Rings, tables and the like arrive open. */
  options?: Options;
  /** Whether the module makes packets, with a `poll` handler. */
  source?: boolean;
  /** Where `allocate` and `copy` take mbufs from. Default: one that the graph's scripts share. */
  pool?: Mempool;
}

interface Script {
  pool(context: StartContext): Id<'Mempool'>;
  read(context: StartContext): Pick<ScriptRequest, 'path' | 'version' | 'options'>;
}

function checkPath(module: unknown): string {
  const text = (module as URL | undefined)?.href ?? module;
  if (typeof text !== 'string') throw check.wrongType('module', "a file's path or URL", module);
  return /^[a-z]+:\/\//i.test(text) ? fileURLToPath(text) : resolve(check.string('module', text));
}

/** What script nodes and loops have in common. */
export function checkScript(module: unknown, given: { options?: unknown; pool?: unknown }): Script {
  const file = checkPath(module);
  const parcel = pack('options.options', given.options === undefined ? {} : given.options);
  const shared = given.pool === undefined ? undefined : check.instance('pool', given.pool, Mempool);
  return {
    pool(context) {
      const working = context.lcoreCount * (MBUFS_PER_LCORE + ScriptLayout.newPackets);
      const forTxRings = context.lcoreCount * MBUFS_IN_TX_RINGS;
      const pool = shared ?? context.pool('scripts', { name: 'scripts', working, forTxRings });
      return pool[INTERNAL].use('graph.start');
    },
    read(context) {
      const options = parcel(context.name);
      try {
        const path = realpathSync(file);
        return {
          path,
          version: createHash('sha256').update(readFileSync(path)).digest('hex'),
          options,
        };
      } catch (error) {
        const { code = 'EIO' } = error as NodeJS.ErrnoException;
        const reason = `cannot read the script ${check.show(file)} (${code})`;
        throw new DpdkError(
          code,
          'graph.start',
          reason,
          code === 'EMFILE'
            ? MORE_DESCRIPTORS
            : 'check its path, which starts from the working folder; or give a URL',
        );
      }
    },
  };
}

interface Typed {
  readonly edges: readonly string[];
}
type IfOne<Name, All = Name> = Name extends unknown
  ? [All] extends [Name]
    ? string
    : never
  : never;
type NextOf<Module extends Typed> =
  Readonly<Record<Module['edges'][number], string>> | IfOne<Module['edges'][number]>;
type OptionsOf<Module> = Module extends { options?(given: infer Given): unknown } ? Given : never;

/** Runs a module made by `defineNode` on each lcore, inside the graph's walk. */
export function script<const Next extends string>(
  module: string | URL,
  options: ScriptOptions<Next | Readonly<Record<string, Next>>>,
): NodeDefinition<Known<Next>>;
/**
 * With the module's type, as `script<typeof filter>(…)`, its edges and options are checked.
 * The nodes that `next` names are then checked by the `Graph` constructor, and not the compiler.
 */
export function script<Module extends Typed>(
  module: string | URL,
  options: ScriptOptions<NextOf<Module>, OptionsOf<Module>> &
    (Partial<OptionsOf<Module>> extends OptionsOf<Module>
      ? unknown
      : { options: OptionsOf<Module> }),
): NodeDefinition;
export function script(module: unknown, options: unknown): NodeDefinition<string> {
  const given = check.options('options', options, ['next', 'options', 'source', 'pool']);
  const source = check.boolean('source', given.source ?? false);
  const named =
    typeof given.next === 'object' ? Object.entries(check.record('next', given.next)) : undefined;
  const edges =
    named?.map(([label, target]) => [label, check.string(`next.${label}`, target)] as const) ??
    singleEdge(given.next);
  check.integer('the number of edges in next', edges.length, source ? 0 : 1, MAX_EDGES);
  const checked = checkScript(module, given);

  return describeNode('script', {
    source,
    edges,
    prepare: (context) => ({
      settings: { source, pool: checked.pool(context) },
      leaving: source ? context.arriving.map(() => new Set()) : undefined,
      script: () => ({ ...checked.read(context), source, edges: named?.map(([label]) => label) }),
    }),
  });
}
