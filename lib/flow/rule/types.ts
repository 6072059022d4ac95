// The object form of a rule, as it follows from the tables.
import type { ACTIONS } from './actions';
import type { ITEMS } from './items';

type Flat<T> = { readonly [Key in keyof T]: T[Key] } & {};

interface Values {
  uint: number;
  int: number;
  flag: boolean;
  u64: bigint;
  mac: string;
  ipv4: string;
  ipv6: string;
  bytes: Uint8Array;
}

type Value<F> = F extends { kind: 'choice'; choices: infer Choices }
  ? keyof Choices
  : Values[F[keyof F & 'kind'] & keyof Values];

type Input<F> = F extends { kind: 'u64' } ? bigint | number : Value<F>;

type Direct<F> = F extends { kind: 'flag' | 'bytes' } | { exact: true }
  ? Input<F>
  : Input<F> | readonly [first: Input<F>, last: Input<F>];

type Without<Fields, Mark> = {
  [Name in keyof Fields as Fields[Name] extends Mark ? never : Name]: Fields[Name];
};

type Inputs<Fields> = Flat<{ [Name in keyof Fields]?: Input<Fields[Name]> }>;
type Outputs<Fields> = Flat<{ [Name in keyof Fields]?: Value<Fields[Name]> }>;

type Intersection<Union> = (Union extends unknown ? (of: Union) => void : never) extends (
  of: infer All,
) => void
  ? All
  : never;

type Items = typeof ITEMS;
type Actions = typeof ACTIONS;

type ItemFields<Type extends keyof Items> = Without<
  Items[Type]['fields'] &
    (Items[Type] extends { variants: infer All } ? Intersection<All[keyof All]> : unknown),
  { textOnly: true }
>;

type Item<Type, Fields> = Flat<
  { type: Type } & { [Name in keyof Fields]?: Direct<Fields[Name]> } & {
    spec?: Inputs<Fields>;
    mask?: Inputs<Without<Fields, { kind: 'choice' }>>;
    last?: Inputs<Without<Fields, { exact: true } | { kind: 'bytes' }>>;
  }
>;

type Parts<Type, Part> = Flat<{ type: Type; spec?: Part; mask?: Part; last?: Part }>;

/** One item of a pattern (`rte_flow_item`). */
export type FlowItem = { [Type in keyof Items]: Item<Type, ItemFields<Type>> }[keyof Items];

/** An item as a `FlowRule` gives it back. */
export type CanonicalItem = {
  [Type in keyof Items]: Parts<Type, Outputs<Without<ItemFields<Type>, { alias: true }>>>;
}[keyof Items];

type ActionInit<Spec> = Spec extends { codec: { parse(...args: never[]): infer Init } }
  ? Init
  : Inputs<Spec[keyof Spec & 'fields']>;

type ActionValues<Spec> = Spec extends { codec: { decode(...args: never[]): infer Canonical } }
  ? Canonical
  : Required<Outputs<Spec[keyof Spec & 'fields']>>;

type WithOne<Init, Name> = Name extends keyof Init ? Init & Required<Pick<Init, Name>> : never;

type Complete<Spec> = Spec extends { oneOf: readonly [] }
  ? ActionInit<Spec>
  : Spec extends { oneOf: readonly (infer Name)[] }
    ? WithOne<ActionInit<Spec>, Name>
    : Spec extends { fields: object }
      ? Required<ActionInit<Spec>>
      : ActionInit<Spec>;

/** One action (`rte_flow_action`). */
export type FlowAction = {
  [Type in keyof Actions]: Flat<{ type: Type } & Complete<Actions[Type]>>;
}[keyof Actions];

/** An action of a table, whose fields are divided between a template and a flow. */
export type PartialFlowAction = {
  [Type in keyof Actions]: Flat<{ type: Type } & ActionInit<Actions[Type]>>;
}[keyof Actions];

/** An action as a `FlowRule` gives it back, with its defaults filled in. */
export type CanonicalAction = {
  [Type in keyof Actions]: Flat<{ type: Type } & ActionValues<Actions[Type]>>;
}[keyof Actions];

/** A flow rule as an object. */
export interface FlowRuleInit {
  /** Default 0, the group that every packet starts in. */
  readonly group?: number;
  /** Lower goes first. Default 0. */
  readonly priority?: number;
  /** Default: true if none of `ingress`, `egress` and `transfer` is given. */
  readonly ingress?: boolean;
  /** Whether it applies to sent packets. */
  readonly egress?: boolean;
  /** Whether it applies in the NIC's switch. */
  readonly transfer?: boolean;
  /** From the outermost header inwards, without an `end`. */
  readonly pattern: readonly FlowItem[];
  /** In order, without an `end`. */
  readonly actions: readonly FlowAction[];
}

export interface CanonicalRule extends Required<FlowRuleInit> {
  readonly pattern: readonly CanonicalItem[];
  readonly actions: readonly CanonicalAction[];
}
