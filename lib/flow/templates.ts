// The templates of a table, and the rules that they make of a flow's values.
import { isDeepStrictEqual } from 'node:util';
import * as check from '../support/check';
import { packOne, sideOf, type Side } from './batch';
import { isFixed, sampleAction, type TablePlace } from './rule/action-template';
import { ItemTemplate, readItems } from './rule/item-template';
import type { FlowItem, FlowRuleInit, PartialFlowAction } from './rule/types';

const MAX_TEMPLATES = 255;
export const ATTRIBUTE_KEYS = ['group', 'priority', 'ingress', 'egress', 'transfer'] as const;

type Attributes = Omit<FlowRuleInit, 'pattern' | 'actions'>;
type Fields = Readonly<Record<string, unknown>>;

/** A flow's own part: the values of its template's fields. */
export interface FlowValues {
  /** The items of the pattern template, with the values of its masked fields. */
  pattern: readonly FlowItem[];
  /** May be left out when the template fixes them all. */
  actions?: readonly PartialFlowAction[];
}

function requireAlike(
  name: string,
  given: readonly { type: unknown }[],
  template: readonly { type: unknown }[],
): void {
  const types = (list: readonly { type: unknown }[]): string =>
    list.map(({ type }) => String(type)).join(' / ');
  if (types(given) !== types(template))
    throw check.outOfRange(name, `the template's ${types(template)}`, types(given));
}

function definedFields(name: string, action: unknown): Fields & { type: unknown } {
  const entries = Object.entries(check.record(name, action));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as {
    type: unknown;
  };
}

function fillAction(name: string, given: Fields, template: Fields): Fields {
  const changed = Object.keys(template).find(
    (field) => field in given && !isDeepStrictEqual(structuredClone(given[field]), template[field]),
  );
  if (changed)
    throw check.outOfRange(
      `${name}.${changed}`,
      `the template's ${check.show(template[changed])}`,
      given[changed],
    );
  return { ...given, ...template };
}

export class Templates {
  readonly side: Side;
  readonly #attributes: Attributes;
  readonly #patterns: ItemTemplate[][];
  readonly #actions: (Fields & { type: unknown })[][];
  /** The action templates as whole actions. */
  readonly #samples: Fields[][] = [];

  constructor(
    given: Partial<Record<(typeof ATTRIBUTE_KEYS)[number] | 'patterns' | 'actions', unknown>>,
    portId: number,
  ) {
    const entries = ATTRIBUTE_KEYS.filter((key) => given[key] !== undefined).map(
      (key) => [key, given[key]] as const,
    );
    this.#attributes = Object.fromEntries(entries);
    this.side = sideOf(this.#pack('options', [], []));
    this.#patterns = check.list(
      'patterns',
      given.patterns,
      (name, pattern) =>
        readItems(name, pattern).map((item, i) => new ItemTemplate(`${name}[${i}]`, item)),
      1,
      MAX_TEMPLATES,
    );
    const place: TablePlace = { portId, group: this.#attributes.group ?? 0 };
    this.#actions = check.list(
      'actions',
      given.actions,
      (name, actions) => {
        const fixed = check.list(name, actions, definedFields);
        const sample = fixed.map((action) => sampleAction(action, place));
        this.#pack(name, [], sample);
        this.#samples.push(structuredClone(sample));
        return structuredClone(fixed);
      },
      1,
      MAX_TEMPLATES,
    );
  }

  /** The patterns as whole rules, which the software engine can check. */
  get patternRules(): Uint8Array {
    return Buffer.concat(
      this.#patterns.map((pattern) =>
        this.#pack(
          'patterns',
          pattern.map(({ sample }) => sample),
          [],
        ),
      ),
    );
  }

  /** For each action template, the whole rules that it makes with each pattern template. */
  get actionRules(): Iterable<Uint8Array>[] {
    return this.#samples.map((actions) => this.#rulesWith(actions));
  }

  *#rulesWith(actions: Fields[]): Generator<Uint8Array> {
    for (const pattern of this.#patterns)
      yield this.#pack(
        'actions',
        pattern.map(({ sample }) => sample),
        actions,
      );
  }

  get forDriver(): [patterns: Uint8Array, actions: Uint8Array, fixed: Uint8Array] {
    return [
      Buffer.concat(
        this.#patterns.map((pattern) =>
          this.#pack(
            'patterns',
            pattern.map(({ item }) => item),
            [],
          ),
        ),
      ),
      Buffer.concat(this.#samples.map((actions) => this.#pack('actions', [], actions))),
      Uint8Array.from(this.#actions.flat(), (action) => Number(isFixed(action))),
    ];
  }

  /** A whole rule, packed. */
  fill(
    values: unknown,
    patternIndex: unknown,
    actionsIndex: unknown,
  ): { rule: Uint8Array; pattern: number; actions: number } {
    const given = check.options('values', values, ['pattern', 'actions']);
    const pattern = check.integer('patternTemplate', patternIndex, 0, this.#patterns.length - 1);
    const actions = check.integer('actionTemplate', actionsIndex, 0, this.#actions.length - 1);
    const [items, fixed] = [this.#patterns[pattern] ?? [], this.#actions[actions] ?? []];

    const own = readItems('values', given.pattern);
    requireAlike('pattern', own, items);
    const ownActions = check.list('actions', given.actions ?? fixed, definedFields);
    requireAlike('actions', ownActions, fixed);
    const rule = this.#pack(
      'values',
      own.map((item, i) => (items[i] as ItemTemplate).fill(`pattern[${i}]`, item)),
      ownActions.map((action, i) => fillAction(`actions[${i}]`, action, fixed[i] as Fields)),
    );
    return { rule, pattern, actions };
  }

  #pack(name: string, pattern: unknown, actions: unknown): Uint8Array {
    return packOne({ ...this.#attributes, pattern, actions } as FlowRuleInit, name);
  }
}
