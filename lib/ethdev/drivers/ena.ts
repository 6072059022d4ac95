// Amazon's ENA answers control calls by an interrupt, and uio_pci_generic can give it none.
import { basename } from 'node:path';
import { DpdkError } from '../../support/errors';
import { readAttribute } from '../../support/sysfs';
import { dpdkFrom } from './driver';

const AMAZON = 0x1d0f;
const POLLING = 'control_path_poll_interval';

export const ENA_NEEDS_OTHER_DRIVER =
  "on this DPDK an ENA needs vfio-pci, or else igb_uio from Debian's dpdk-kmods-dkms package";

/** `folder` is a NIC's in sysfs. */
export const isEna = (folder: string): boolean =>
  Number(readAttribute(`${folder}/vendor`)) === AMAZON;

export const enaCanPoll = (): boolean => dpdkFrom(24.03);

/** For a NIC under uio_pci_generic: what follows its address, with polling on where it needs that. */
export function withoutInterrupts(folder: string, rest: string): string {
  if (!isEna(folder)) return rest;
  if (enaCanPoll()) return rest.includes(`,${POLLING}=`) ? rest : `${rest},${POLLING}=1000`;
  const reason = `${basename(folder)} is an ENA, which gets no interrupts under uio_pci_generic`;
  throw new DpdkError('ENOTSUP', 'rte_dev_probe', reason, ENA_NEEDS_OTHER_DRIVER);
}
