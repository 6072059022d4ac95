// The drivers of NICs. Their arguments are checked by name, and a value is the driver's to judge.
import * as check from '../../support/check';
import { anything, type Rule } from './arguments';
import { dpdkFrom, type Driver } from './driver';

type Keys = Record<string, Rule>;

const named = (names: string, rule = anything): Keys =>
  Object.fromEntries(names.split(/\s+/).map((name) => [name, rule]));

const onlyIf =
  (holds: () => boolean, releases: string): Rule =>
  (name, value) => {
    if (!holds()) throw check.outOfRange(name, `left out, as only ${releases} has it`, value);
  };

/** Those that came between 22.11 and 24.11, and below those that went. */
const newer = (names: string): Keys =>
  named(
    names,
    onlyIf(() => dpdkFrom(23), 'a DPDK after 22.11'),
  );
const older = (names: string): Keys =>
  named(
    names,
    onlyIf(() => !dpdkFrom(24.11), 'a DPDK before 24.11'),
  );

const nic = (name: string, keys: Keys = {}, more: Partial<Driver> = {}): Driver => ({
  name,
  keys,
  repeatable: Object.keys(keys),
  isNic: true,
  ...more,
});

/** Intel's MACs cannot send a shorter frame, and its later ones hang on a longer chain. */
const EARLY_INTEL = { quirks: { minFrame: 17 } };
const LATER_INTEL = { quirks: { minFrame: 17, maxSegments: 8 } };

const MLX5_KEYS = named(`class representor cmd_fd pd_handle mr_ext_memseg_en mr_mempool_reg_en
  sys_mem_en tx_db_nc sq_db_nc rxq_cqe_comp_en rxq_pkt_pad_en mprq_en mprq_log_stride_num
  mprq_log_stride_size mprq_max_memcpy_len rxqs_min_mprq txq_inline txq_inline_max txq_inline_min
  txq_inline_mpw txqs_min_inline txqs_max_vec txq_mpw_en txq_mpw_hdr_dseg_en txq_max_inline_len
  tx_pp tx_skew tx_vec_en rx_vec_en l3_vxlan_en dv_esw_en dv_flow_en dv_xmeta_en lacp_by_user
  vf_nl_en max_dump_files_num lro_timeout_usec hp_buf_log_sz reclaim_mem_mode decap_en
  allow_duplicate_pattern delay_drop fdb_def_rule_en service_core svc_cycle_time repr_matching_en`);

export const NICS: readonly Driver[] = [
  nic('net_e1000_em', {}, EARLY_INTEL),
  nic('net_e1000_igb', {}, { ...EARLY_INTEL, hasOneRss: true }),
  nic('net_e1000_igb_vf', {}, EARLY_INTEL),
  nic('net_ixgbe', named('representor fiber_sdp3_no_tx_disable'), {
    ...EARLY_INTEL,
    hasOneRss: true,
  }),
  nic('net_ixgbe_vf', named('pflink_fullchk'), EARLY_INTEL),
  nic(
    'net_i40e',
    {
      ...named(`representor enable_floating_veb floating_veb_list queue-num-per-vf
        support-multi-driver vf_msg_cfg`),
      ...newer('mbuf_check'),
    },
    { ...LATER_INTEL, filesByPacketType: true },
  ),
  nic(
    'net_ice',
    {
      ...named(`safe-mode-support proto_xtr field_offs field_name hw_debug_mask pps_out
      rx_low_latency`),
      ...older('pipeline-mode-support'),
      ...newer('default-mac-disable mbuf_check ddp_pkg_file ddp_load_sched_topo tm_sched_levels'),
    },
    LATER_INTEL,
  ),
  nic('net_ice_dcf', named('cap acl representor'), LATER_INTEL),
  nic(
    'net_iavf',
    {
      ...named('proto_xtr quanta_size'),
      ...newer('watchdog_period auto_reset no-poll-on-link-down mbuf_check'),
    },
    LATER_INTEL,
  ),
  nic('mlx5_pci', MLX5_KEYS, { sharesWithKernel: true, mapsPool: true }),
  nic('mlx5_auxiliary', MLX5_KEYS, { sharesWithKernel: true, mapsPool: true }),
  nic('net_bnxt', {
    ...named(`representor flow-xstat max-num-kflows app-id rep-based-pf rep-is-pf rep-q-r2f
      rep-q-f2r rep-fc-r2f rep-fc-f2r`),
    ...newer('ieee-1588 cqe-mode mpc'),
  }),
  nic('net_ena', {
    ...named('miss_txc_to'),
    ...older('enable_llq large_llq_hdr'),
    ...newer('llq_policy control_path_poll_interval'),
  }),
  nic('net_gve'),
  nic('net_virtio', named('speed vdpa vectorized')),
  nic('net_vmxnet3'),
];
