// The pattern items. Sizes and offsets are those of DPDK 22.11's structs on x86-64.
import { FlowStructSize } from '../../support/boundary';
import {
  alias,
  be,
  be64,
  choice,
  exact,
  type Field,
  type Fields,
  flag,
  ipv4,
  ipv6,
  le,
  le64,
  mac,
  signed,
  textOnly,
  trailing,
} from './field';

export interface ItemSpec {
  size: number;
  fields: Fields;
  /** The fields in DPDK's default mask, for the items where this library has to spell it out. */
  defaultMask?: readonly string[];
  /** Further fields, by the value of the `choice` field. */
  variants?: Record<string, Fields>;
  /** testpmd has no way to write it without a field. */
  needsField?: true;
  /** The bytes from here on are reserved. */
  reservedFrom?: number;
}

const PORTS = { srcPort: be('src', 0, 2), dstPort: be('dst', 2, 2) };
const BOTH_PORTS = ['srcPort', 'dstPort'];
const ADDRESSES = ['src', 'dst'];
const ICMP = { icmpType: be('type', 0, 1), code: be('code', 1, 1) };
const PPPOE = { size: 6, fields: { sessionId: be('seid', 2, 2) } };

const L2TP_TOKENS = {
  length: 'length',
  tunnelId: 'tunnel_id',
  sessionId: 'session_id',
  ns: 'ns',
  nr: 'nr',
  offsetSize: 'offset_size',
};

/** The 16-bit words that follow an L2TPv2 header's flags. */
function l2tp<Name extends keyof typeof L2TP_TOKENS>(
  ...names: Name[]
): Record<Name, Field<'uint'>> {
  const entries = names.map((name, n) => [name, be(L2TP_TOKENS[name], 2 + 2 * n, 2)]);
  return Object.fromEntries(entries) as Record<Name, Field<'uint'>>;
}

export const ITEMS = {
  void: { size: 0, fields: {} },
  any: { size: 4, fields: { num: le('num', 0, 4) } },
  eth: {
    size: 20,
    fields: {
      dst: mac('dst', 0),
      src: mac('src', 6),
      etherType: be('type', 12, 2),
      hasVlan: flag('has_vlan', 14, 0),
    },
    defaultMask: ADDRESSES,
  },
  vlan: {
    size: 8,
    fields: {
      tci: alias(be('tci', 0, 2)),
      priority: be('pcp', 0, 2, 13, 3),
      dropEligible: flag('dei', 0, 4),
      id: be('vid', 0, 2, 0, 12),
      etherType: be('inner_type', 2, 2),
      hasMoreVlan: flag('has_more_vlan', 4, 0),
    },
    defaultMask: ['id'],
  },
  ipv4: {
    size: 20,
    fields: {
      versionIhl: be('version_ihl', 0, 1),
      tos: be('tos', 1, 1),
      dscp: alias(be('', 1, 1, 2, 6)),
      ecn: alias(be('', 1, 1, 0, 2)),
      id: be('packet_id', 4, 2),
      fragment: be('fragment_offset', 6, 2),
      dontFragment: alias(flag('', 6, 6)),
      moreFragments: alias(flag('', 6, 5)),
      fragmentOffset: alias(be('', 6, 2, 0, 13)),
      ttl: be('ttl', 8, 1),
      protocol: be('proto', 9, 1),
      src: ipv4('src', 12),
      dst: ipv4('dst', 16),
    },
    defaultMask: ADDRESSES,
  },
  ipv6: {
    size: 44,
    fields: {
      trafficClass: be('tc', 0, 4, 20, 8),
      flowLabel: be('flow', 0, 4, 0, 20),
      nextHeader: be('proto', 6, 1),
      hopLimit: be('hop', 7, 1),
      src: ipv6('src', 8),
      dst: ipv6('dst', 24),
      hasFragExt: flag('has_frag_ext', 40, 2),
    },
    defaultMask: ADDRESSES,
  },
  icmp: { size: 8, fields: { ...ICMP, id: be('ident', 4, 2), sequence: be('seq', 6, 2) } },
  icmp6: { size: 4, fields: ICMP },
  udp: { size: 8, fields: PORTS, defaultMask: BOTH_PORTS },
  tcp: {
    size: 20,
    fields: {
      ...PORTS,
      flags: be('flags', 13, 1),
      fin: alias(flag('', 13, 0)),
      syn: alias(flag('', 13, 1)),
      rst: alias(flag('', 13, 2)),
      psh: alias(flag('', 13, 3)),
      ack: alias(flag('', 13, 4)),
      urg: alias(flag('', 13, 5)),
      ece: alias(flag('', 13, 6)),
      cwr: alias(flag('', 13, 7)),
    },
    defaultMask: BOTH_PORTS,
  },
  sctp: { size: 12, fields: { ...PORTS, tag: be('tag', 4, 4), checksum: be('cksum', 8, 4) } },
  vxlan: {
    size: 8,
    fields: { vni: be('vni', 4, 4, 8, 24), lastReserved: be('last_rsvd', 7, 1) },
    defaultMask: ['vni'],
  },
  geneve: {
    size: 8,
    fields: {
      optionLength: be('optlen', 0, 1, 0, 6),
      protocol: be('protocol', 2, 2),
      vni: be('vni', 4, 4, 8, 24),
    },
    defaultMask: ['vni'],
  },
  gre: {
    size: 4,
    fields: {
      flags: be('c_rsvd0_ver', 0, 2),
      checksumPresent: alias(flag('c_bit', 0, 7)),
      keyPresent: alias(flag('k_bit', 0, 5)),
      sequencePresent: alias(flag('s_bit', 0, 4)),
      protocol: be('protocol', 2, 2),
    },
    defaultMask: ['protocol'],
  },
  nvgre: { size: 8, fields: { tni: be('tni', 4, 4, 8, 24) }, defaultMask: ['tni'] },
  gtp: {
    size: 8,
    fields: {
      flags: be('v_pt_rsv_flags', 0, 1),
      messageType: be('msg_type', 1, 1),
      teid: be('teid', 4, 4),
    },
    defaultMask: ['teid'],
  },
  mpls: {
    size: 4,
    fields: {
      label: be('label', 0, 4, 12, 20),
      trafficClass: be('tc', 2, 1, 1, 3),
      bottomOfStack: flag('s', 2, 0),
    },
    defaultMask: ['label'],
  },
  esp: { size: 8, fields: { spi: be('spi', 0, 4) }, defaultMask: ['spi'] },
  pppoes: PPPOE,
  pppoed: PPPOE,
  raw: {
    size: FlowStructSize.rawItem,
    fields: {
      relative: flag('relative', 0, 0),
      search: flag('search', 0, 1),
      offset: signed('offset', 4, 4),
      limit: le('limit', 8, 2),
      pattern: trailing('pattern', 10),
    },
  },
  mark: { size: 4, fields: { id: le('id', 0, 4) } },
  meta: { size: 4, fields: { data: le('data', 0, 4) } },
  tag: {
    size: 8,
    fields: { data: le('data', 0, 4), index: exact(le('index', 4, 1)) },
    defaultMask: ['data', 'index'],
  },
  integrity: {
    size: 16,
    fields: {
      level: le('level', 0, 4),
      value: textOnly(le64('value', 8)),
      packetOk: flag('', 8, 0),
      l2Ok: flag('', 8, 1),
      l3Ok: flag('', 8, 2),
      l4Ok: flag('', 8, 3),
      l2CrcOk: flag('', 8, 4),
      ipv4CsumOk: flag('', 8, 5),
      l4CsumOk: flag('', 8, 6),
      l3LenOk: flag('', 8, 7),
    },
    needsField: true,
    reservedFrom: 9,
  },
  ah: { size: 12, fields: { spi: be('spi', 4, 4) }, defaultMask: ['spi'] },
  l2tpv2: {
    size: 26,
    fields: {
      message: exact(
        choice(be('type', 0, 2), {
          data: 0x0002,
          data_l: 0x4002,
          data_s: 0x0802,
          data_o: 0x0202,
          data_l_s: 0x4802,
          control: 0xc802,
        }),
      ),
    },
    variants: {
      data: l2tp('tunnelId', 'sessionId'),
      data_l: l2tp('length', 'tunnelId', 'sessionId'),
      data_s: l2tp('tunnelId', 'sessionId', 'ns', 'nr'),
      data_o: l2tp('tunnelId', 'sessionId', 'offsetSize'),
      data_l_s: l2tp('length', 'tunnelId', 'sessionId', 'ns', 'nr'),
      control: l2tp('length', 'tunnelId', 'sessionId', 'ns', 'nr'),
    },
  },
  ppp: {
    size: 4,
    fields: {
      address: be('addr', 0, 1),
      control: be('ctrl', 1, 1),
      protocol: be('proto_id', 2, 2),
    },
  },
  pfcp: {
    size: 16,
    fields: {
      flags: be('s_field', 0, 1),
      seidPresent: alias(flag('', 0, 0)),
      seid: be64('seid', 8),
    },
    defaultMask: ['seidPresent', 'seid'],
  },
  port_id: { size: 4, fields: { id: le('id', 0, 4) } },
  represented_port: { size: 2, fields: { portId: le('ethdev_port_id', 0, 2) } },
  port_representor: { size: 2, fields: { portId: le('port_id', 0, 2) } },
} satisfies Record<string, ItemSpec>;

/** What testpmd 22.11 and later have besides, so that it can be refused by name. */
export const OTHER_ITEMS =
  `invert e_tag fuzzy gtpc gtpu vxlan-gpe arp_eth_ipv4 ipv6_ext ipv6_frag_ext
  icmp6_nd_ns icmp6_nd_na icmp6_nd_opt icmp6_nd_opt_sla_eth icmp6_nd_opt_tla_eth gre_key gre_option
  gtp_psc pppoe_proto_id higig2 l2tpv3oip ecpri geneve-opt conntrack flex meter ipv6_routing_ext
  icmp6_echo_request icmp6_echo_reply quota aggr_affinity tx_queue ib_bth ptype random
  compare`.split(/\s+/);
