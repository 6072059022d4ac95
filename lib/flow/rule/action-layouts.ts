// Apart from the items' layouts, because the encapsulation actions are built on those.
import { ACTIONS, type ActionSpec } from './actions';
import { Layout } from './layout';

export const ACTION_LAYOUTS = Object.entries<ActionSpec>(ACTIONS).map(([type, spec], index) =>
  'codec' in spec
    ? new Layout(type, index, { size: 0, fields: {}, oneOf: spec.oneOf }, spec.codec)
    : new Layout(type, index, spec),
);

export const ACTIONS_BY_TYPE = new Map(ACTION_LAYOUTS.map((layout) => [layout.type, layout]));

/** The fields that an action's object still needs: all of them, or with `oneOf` any one. */
export function missingFields(
  { oneOf, canonical }: Layout,
  action: Readonly<Record<string, unknown>>,
): readonly string[] {
  if (!oneOf) return canonical.map(({ name }) => name).filter((name) => action[name] === undefined);
  return oneOf.some((name) => action[name] !== undefined && action[name] !== false) ? [] : oneOf;
}
