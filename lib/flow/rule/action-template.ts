// One action of an action template.
import { ACTIONS_BY_TYPE, missingFields } from './action-layouts';
import type { Layout } from './layout';

export type ActionFields = Readonly<Record<string, unknown>>;

const ADDRESSES: Record<string, string> = { mac: '00:00:00:00:00:00', ipv4: '0.0.0.0', ipv6: '::' };

/** Where a template's table is. */
export interface TablePlace {
  portId: number;
  group: number;
}

/** A value that an engine has no reason to refuse. */
function standIn(layout: Layout, name: string, { portId, group }: TablePlace): unknown {
  if (layout.type === 'raw_encap') return new Uint8Array(14);
  if (name === 'address') return ADDRESSES[layout.member(name).kind];
  if (name === 'portId' || layout.type === 'port_id') return portId;
  return { group: ~group >>> 0, timeout: 1, mask: 1, etherType: 0x8100, size: 14 }[name] ?? 0;
}

/** The action with stand-ins for the fields that each flow must give. */
export function sampleAction(action: ActionFields, place: TablePlace): ActionFields {
  const layout = ACTIONS_BY_TYPE.get(action.type as string);
  if (!layout) return action;
  const names = missingFields(layout, action).slice(0, layout.oneOf ? 1 : undefined);
  return {
    ...action,
    ...Object.fromEntries(names.map((name) => [name, standIn(layout, name, place)])),
  };
}

/** Whether a flow can add nothing. A driver reads no more of a flow's action when it is so. */
export function isFixed(action: ActionFields): boolean {
  const layout = ACTIONS_BY_TYPE.get(action.type as string) as Layout;
  if (layout.codec) return layout.oneOf !== undefined && missingFields(layout, action).length === 0;
  return layout.size > 0 && layout.canonical.every(({ name }) => name in action);
}
