// The actions. Sizes and offsets are those of DPDK 22.11's structs on x86-64.
import type { Codec } from './codec';
import { be, type Fields, flag, ipv4, ipv6, le, mac } from './field';
import { RAW_DECAP, RAW_ENCAP } from './raw-data';
import { RSS } from './rss';
import { VXLAN_ENCAP } from './vxlan-encap';

export type ActionSpec = ({ size: number; fields: Fields } | { codec: Codec<object, object> }) & {
  /** The object form needs one of these, if there are any. Without this, it needs all `fields`. */
  oneOf?: readonly string[];
};

const PLAIN = { size: 0, fields: {} };
const SET_MAC = { size: 6, fields: { address: mac('mac_addr', 0) } };
const SET_IPV4 = { size: 4, fields: { address: ipv4('ipv4_addr', 0) } };
const SET_IPV6 = { size: 16, fields: { address: ipv6('ipv6_addr', 0) } };
const SET_PORT = { size: 2, fields: { port: be('port', 0, 2) } };
const MASKED_DATA = { data: le('data', 0, 4), mask: le('mask', 4, 4) };
const TO_DEVICE = {
  size: 8,
  fields: { original: flag('original', 0, 0), id: le('id', 4, 4) },
  oneOf: ['id', 'original'] as const,
};

export const ACTIONS = {
  void: PLAIN,
  passthru: PLAIN,
  drop: PLAIN,
  queue: { size: 2, fields: { index: le('index', 0, 2) } },
  rss: { codec: RSS },
  count: { size: 4, fields: { id: le('identifier', 0, 4) }, oneOf: [] as const },
  mark: { size: 4, fields: { id: le('id', 0, 4) } },
  flag: PLAIN,
  jump: { size: 4, fields: { group: le('group', 0, 4) } },
  age: { size: 16, fields: { timeout: le('timeout', 0, 4, 0, 24) } },
  set_meta: { size: 8, fields: MASKED_DATA },
  set_tag: { size: 12, fields: { ...MASKED_DATA, index: le('index', 8, 1) } },
  of_push_vlan: { size: 2, fields: { etherType: be('ethertype', 0, 2) } },
  of_pop_vlan: PLAIN,
  of_set_vlan_vid: { size: 2, fields: { id: be('vlan_vid', 0, 2, 0, 12) } },
  of_set_vlan_pcp: { size: 1, fields: { priority: be('vlan_pcp', 0, 1, 0, 3) } },
  set_mac_src: SET_MAC,
  set_mac_dst: SET_MAC,
  set_ipv4_src: SET_IPV4,
  set_ipv4_dst: SET_IPV4,
  set_ipv6_src: SET_IPV6,
  set_ipv6_dst: SET_IPV6,
  set_tp_src: SET_PORT,
  set_tp_dst: SET_PORT,
  dec_ttl: PLAIN,
  vxlan_encap: { codec: VXLAN_ENCAP },
  vxlan_decap: PLAIN,
  raw_encap: { codec: RAW_ENCAP, oneOf: ['data'] as const },
  raw_decap: { codec: RAW_DECAP, oneOf: ['size', 'data'] as const },
  port_id: TO_DEVICE,
  represented_port: { size: 2, fields: { portId: le('ethdev_port_id', 0, 2) } },
  port_representor: { size: 2, fields: { portId: le('port_id', 0, 2) } },
  pf: PLAIN,
  vf: TO_DEVICE,
} satisfies Record<string, ActionSpec>;

/** What testpmd 22.11 and later have besides, so that it can be refused by name. */
export const OTHER_ACTIONS = `meter meter_color meter_mark of_dec_nw_ttl of_pop_mpls of_push_mpls
  nvgre_encap nvgre_decap l2_encap l2_decap mplsogre_encap mplsogre_decap mplsoudp_encap
  mplsoudp_decap mac_swap set_ttl inc_tcp_seq dec_tcp_seq inc_tcp_ack dec_tcp_ack set_ipv4_dscp
  set_ipv6_dscp age_update sample indirect modify_field conntrack conntrack_update send_to_kernel
  indirect_list shared_indirect quota_create quota_update ipv6_ext_push ipv6_ext_remove nat64
  jump_to_table_index`.split(/\s+/);
