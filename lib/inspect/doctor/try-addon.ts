// A program of its own, as loading a damaged library can end a process with a signal.
import { nativeApi } from '../../support/addon';
import { DpdkError } from '../../support/errors';
import { workarounds, type Workaround } from '../../workarounds/table';

export interface LinkedDpdk {
  version: string;
  driverFolder: string;
}

export type Trial = (LinkedDpdk & { workarounds: Workaround[] }) | { failure: string };

function attempt(): Trial {
  try {
    const dpdk = nativeApi<{ linkedDpdk(): LinkedDpdk }>()().linkedDpdk();
    return { ...dpdk, workarounds: workarounds() };
  } catch (error) {
    const stale = 'the native addon was built from other sources than this library';
    return { failure: error instanceof DpdkError ? error.reason : stale };
  }
}

console.log(JSON.stringify(attempt()));
