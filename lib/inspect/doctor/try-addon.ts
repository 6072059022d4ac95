// A program of its own, as loading a damaged library can end a process with a signal.
import { native } from '../../support/addon';
import type { LinkedDpdk, Workaround } from '../../support/boundary';
import { DpdkError } from '../../support/errors';
import { workarounds } from '../../workarounds/table';

export type Trial = (LinkedDpdk & { workarounds: Workaround[] }) | { failure: string };

function attempt(): Trial {
  try {
    return { ...native().linkedDpdk(), workarounds: workarounds() };
  } catch (error) {
    return { failure: error instanceof DpdkError ? error.reason : String(error) };
  }
}

console.log(JSON.stringify(attempt()));
