// Every item and action, written from DPDK's headers and not from the library's table.
// A field is [kind or width in bits, the C statement that stores V in the struct s].

const set = (bits, member) => [bits, `s.${member} = V`];
const be = (bits, member, shift = 0, width = bits) => [
  bits,
  `s.${member} = RTE_BE${width}((uint${width}_t)V << ${shift})`,
];
const bit = (member) => ['flag', `s.${member} = V`];
const beBit = (member, shift) => ['flag', `s.${member} = RTE_BE16(V << ${shift})`];
const copy = (kind, member) => [kind, `memcpy(&s.${member}, V, sizeof s.${member})`];
const be24 = (bits, member, shift = 0) => [bits, `put24(s.${member}, V << ${shift})`];

const ports = { srcPort: be(16, 'hdr.src_port'), dstPort: be(16, 'hdr.dst_port') };
const addresses = (kind) => ({ src: copy(kind, 'hdr.src_addr'), dst: copy(kind, 'hdr.dst_addr') });
const tcpFlags = Object.fromEntries(
  ['fin', 'syn', 'rst', 'psh', 'ack', 'urg', 'ece', 'cwr'].map((name) => [
    name,
    ['flag', `s.hdr.tcp_flags = V * RTE_TCP_${name.toUpperCase()}_FLAG`],
  ]),
);
const pppoe = { struct: 'pppoe', fields: { sessionId: be(16, 'session_id') } };
const ethdev = { struct: 'ethdev', fields: { portId: set(16, 'port_id') } };

/** `aliases` are further names for bits of the `fields`. */
const ITEMS = {
  void: { fields: {} },
  any: { fields: { num: set(32, 'num') } },
  eth: {
    fields: {
      dst: copy('mac', 'hdr.dst_addr'),
      src: copy('mac', 'hdr.src_addr'),
      etherType: be(16, 'hdr.ether_type'),
      hasVlan: bit('has_vlan'),
    },
  },
  vlan: {
    fields: {
      priority: be(3, 'hdr.vlan_tci', 13, 16),
      dropEligible: beBit('hdr.vlan_tci', 12),
      id: be(12, 'hdr.vlan_tci', 0, 16),
      etherType: be(16, 'hdr.eth_proto'),
      hasMoreVlan: bit('has_more_vlan'),
    },
    aliases: { tci: be(16, 'hdr.vlan_tci') },
  },
  ipv4: {
    fields: {
      versionIhl: set(8, 'hdr.version_ihl'),
      tos: set(8, 'hdr.type_of_service'),
      id: be(16, 'hdr.packet_id'),
      fragment: be(16, 'hdr.fragment_offset'),
      ttl: set(8, 'hdr.time_to_live'),
      protocol: set(8, 'hdr.next_proto_id'),
      ...addresses('ipv4'),
    },
    aliases: {
      dscp: [6, 's.hdr.type_of_service = V << 2'],
      ecn: set(2, 'hdr.type_of_service'),
      dontFragment: beBit('hdr.fragment_offset', 'RTE_IPV4_HDR_DF_SHIFT'),
      moreFragments: beBit('hdr.fragment_offset', 'RTE_IPV4_HDR_MF_SHIFT'),
      fragmentOffset: be(13, 'hdr.fragment_offset', 0, 16),
    },
  },
  ipv6: {
    fields: {
      trafficClass: be(8, 'hdr.vtc_flow', 'RTE_IPV6_HDR_TC_SHIFT', 32),
      flowLabel: be(20, 'hdr.vtc_flow', 0, 32),
      nextHeader: set(8, 'hdr.proto'),
      hopLimit: set(8, 'hdr.hop_limits'),
      ...addresses('ipv6'),
      hasFragExt: bit('has_frag_ext'),
    },
  },
  icmp: {
    fields: {
      icmpType: set(8, 'hdr.icmp_type'),
      code: set(8, 'hdr.icmp_code'),
      id: be(16, 'hdr.icmp_ident'),
      sequence: be(16, 'hdr.icmp_seq_nb'),
    },
  },
  icmp6: { fields: { icmpType: set(8, 'type'), code: set(8, 'code') } },
  udp: { fields: ports },
  tcp: { fields: { ...ports, flags: set(8, 'hdr.tcp_flags') }, aliases: tcpFlags },
  sctp: { fields: { ...ports, tag: be(32, 'hdr.tag'), checksum: be(32, 'hdr.cksum') } },
  vxlan: { fields: { vni: be24(24, 'vni'), lastReserved: set(8, 'rsvd1') } },
  geneve: {
    fields: {
      optionLength: be(6, 'ver_opt_len_o_c_rsvd0', 8, 16),
      protocol: be(16, 'protocol'),
      vni: be24(24, 'vni'),
    },
  },
  gre: {
    fields: { flags: be(16, 'c_rsvd0_ver'), protocol: be(16, 'protocol') },
    aliases: {
      checksumPresent: beBit('c_rsvd0_ver', 15),
      keyPresent: beBit('c_rsvd0_ver', 13),
      sequencePresent: beBit('c_rsvd0_ver', 12),
    },
  },
  nvgre: { fields: { tni: be24(24, 'tni') } },
  gtp: {
    fields: {
      flags: set(8, 'v_pt_rsv_flags'),
      messageType: set(8, 'msg_type'),
      teid: be(32, 'teid'),
    },
  },
  mpls: {
    fields: {
      label: be24(20, 'label_tc_s', 4),
      trafficClass: be24(3, 'label_tc_s', 1),
      bottomOfStack: be24('flag', 'label_tc_s'),
    },
  },
  esp: { fields: { spi: be(32, 'hdr.spi') } },
  pppoes: pppoe,
  pppoed: pppoe,
  raw: {
    fields: {
      relative: bit('relative'),
      search: bit('search'),
      offset: set('int', 'offset'),
      limit: set(16, 'limit'),
    },
  },
  mark: { fields: { id: set(32, 'id') } },
  meta: { fields: { data: set(32, 'data') } },
  tag: { fields: { data: set(32, 'data') }, aliases: { index: set(8, 'index') } },
  integrity: {
    fields: {
      level: set(32, 'level'),
      packetOk: bit('packet_ok'),
      l2Ok: bit('l2_ok'),
      l3Ok: bit('l3_ok'),
      l4Ok: bit('l4_ok'),
      l2CrcOk: bit('l2_crc_ok'),
      ipv4CsumOk: bit('ipv4_csum_ok'),
      l4CsumOk: bit('l4_csum_ok'),
      l3LenOk: bit('l3_len_ok'),
    },
  },
  ah: { fields: { spi: be(32, 'spi') } },
  l2tpv2: { fields: {} },
  ppp: {
    fields: {
      address: set(8, 'hdr.addr'),
      control: set(8, 'hdr.ctrl'),
      protocol: be(16, 'hdr.proto_id'),
    },
  },
  pfcp: {
    fields: { flags: set(8, 's_field'), seid: be(64, 'seid') },
    aliases: { seidPresent: bit('s_field') },
  },
  port_id: { fields: { id: set(32, 'id') } },
  represented_port: ethdev,
  port_representor: ethdev,
};

const snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const l2tp = (constant, union, ...names) => ({
  constant: `RTE_L2TPV2_MSG_TYPE_${constant}`,
  fields: Object.fromEntries(
    ['tunnelId', 'sessionId', ...names].map((name) => [
      name,
      be(16, `hdr.${union}.${snake(name)}`),
    ]),
  ),
});

const L2TP_MESSAGES = {
  data: l2tp('DATA', 'type7'),
  data_l: l2tp('DATA_L', 'type6', 'length'),
  data_s: l2tp('DATA_S', 'type5', 'ns', 'nr'),
  data_o: l2tp('DATA_O', 'type4', 'offsetSize'),
  data_l_s: l2tp('DATA_L_S', 'type3', 'length', 'ns', 'nr'),
  control: l2tp('CONTROL', 'type3', 'length', 'ns', 'nr'),
};

const none = { fields: {} };
const setter = (struct, fields) => ({
  [`${struct}_src`]: { struct, fields },
  [`${struct}_dst`]: { struct, fields },
});
const device = { fields: { original: bit('original'), id: set(32, 'id') } };

/** Those with pointers have no `fields`; the tests build them one by one. */
const ACTIONS = {
  void: none,
  passthru: none,
  drop: none,
  flag: none,
  pf: none,
  dec_ttl: none,
  of_pop_vlan: none,
  vxlan_decap: none,
  queue: { fields: { index: set(16, 'index') } },
  count: { fields: { id: set(32, 'id') } },
  mark: { fields: { id: set(32, 'id') } },
  jump: { fields: { group: set(32, 'group') } },
  age: { fields: { timeout: set(24, 'timeout') } },
  set_meta: { fields: { data: set(32, 'data'), mask: set(32, 'mask') } },
  set_tag: { fields: { data: set(32, 'data'), mask: set(32, 'mask'), index: set(8, 'index') } },
  of_push_vlan: { fields: { etherType: be(16, 'ethertype') } },
  of_set_vlan_vid: { fields: { id: be(12, 'vlan_vid', 0, 16) } },
  of_set_vlan_pcp: { fields: { priority: set(3, 'vlan_pcp') } },
  ...setter('set_mac', { address: copy('mac', 'mac_addr') }),
  ...setter('set_ipv4', { address: copy('ipv4', 'ipv4_addr') }),
  ...setter('set_ipv6', { address: copy('ipv6', 'ipv6_addr') }),
  ...setter('set_tp', { port: be(16, 'port') }),
  port_id: device,
  vf: device,
  represented_port: ethdev,
  port_representor: ethdev,
  rss: {},
  vxlan_encap: {},
  raw_encap: {},
  raw_decap: {},
};

/** The name of each RSS type, and what follows RTE_ETH_RSS_. */
const RSS_TYPES = {
  ...Object.fromEntries(
    `ip udp tcp sctp tunnel vlan ipv4 ipv6 l2Payload ipv6Ex ipv6TcpEx ipv6UdpEx port vxlan geneve nvgre
    gtpu eth sVlan cVlan esp ah l2tpv3 pfcp pppoe ecpri mpls l2tpv2 l3Pre96 l3Pre64 l3Pre56 l3Pre48
    l3Pre40 l3Pre32 l2DstOnly l2SrcOnly l3DstOnly l3SrcOnly l4DstOnly l4SrcOnly`
      .split(/\s+/)
      .map((name) => [name, snake(name).toUpperCase()]),
  ),
  ...Object.fromEntries(
    [4, 6].flatMap((v) => [
      [`ipv${v}Fragment`, `FRAG_IPV${v}`],
      ...['Tcp', 'Udp', 'Sctp', 'Other'].map((l4) => [
        `ipv${v}${l4}`,
        `NONFRAG_IPV${v}_${l4.toUpperCase()}`,
      ]),
    ]),
  ),
  ipv4Checksum: 'IPV4_CHKSUM',
  l4Checksum: 'L4_CHKSUM',
};

const RSS_FUNCTIONS = ['default', 'toeplitz', 'simple_xor', 'symmetric_toeplitz'];

module.exports = { ITEMS, L2TP_MESSAGES, ACTIONS, RSS_TYPES, RSS_FUNCTIONS };
