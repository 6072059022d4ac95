import { runInThisContext } from 'node:vm';
import { FlowClassifier } from '../classify/classifier';
import { Session } from '../eal/session';
import { settingsFromOptions, type EalOptions } from '../eal/settings';
import { SharedObject } from '../eal/shared';
import { Eal } from '../environment';
import { Mempool } from '../mbuf/mempool';
import { RcuReader } from '../rcu/reader';
import { RouteTable } from '../route/route-table';
import { native } from '../support/addon';
import * as check from '../support/check';
import { closedError, DpdkError } from '../support/errors';
import { waits } from '../support/waits';
import { clearTimeout, setTimeout } from './clock';

const MEGABYTES = 256;

/** What `checkLeaks` leaves open: pools, readers, and what threads share, less the nodes' tables. */
function isKept(object: object): boolean {
  if (object instanceof RouteTable || object instanceof FlowClassifier) return false;
  return object instanceof SharedObject || object instanceof Mempool || object instanceof RcuReader;
}

/** The test whose turn it is to have the process's one Eal. */
interface Turn {
  /** jest gives each test file its own. */
  realm: object;
  over: Promise<void>;
  /** Closes its Eal without the leak check. */
  abandon(): Promise<void>;
}

// On the thread's real global object, which jest's copies of this module have in common.
const shared = runInThisContext('globalThis[Symbol.for("node-dpdk testEal")] ??= {}') as {
  turn?: Turn;
};

/**
 * Closes the Eal's graphs, tables and ports, and rejects unless every mbuf is then back in its
 * pool. Rings stay open, so a packet that was left in one counts.
 */
export async function checkLeaks(eal: Eal): Promise<void> {
  if (check.instance('eal', eal, Eal).closed) {
    throw closedError('the Eal', 'checkLeaks', 'check before closing it');
  }
  await Session.require('checkLeaks').closeAllBut(isKept);
  const leaks = eal.pools
    .filter((pool) => pool.inUse > 0)
    .map(
      ({ name, inUse, capacity }) =>
        `pool ${check.show(name)} lacks ${inUse} of its ${capacity} mbufs`,
    );
  if (leaks.length === 0) return;
  const remedy = 'empty or close each PacketRing that holds packets';
  throw new DpdkError('EBUSY', 'checkLeaks', `packets leaked: ${leaks.join(', ')}`, remedy);
}

function endOf(turn: Turn): Promise<void> {
  // jest runs a process's files one after another, so that file has finished.
  if (turn.realm !== globalThis) return turn.abandon();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const reason = `a process has one Eal, and an earlier test's is still open after ${waits.earlierEal} ms`;
      const remedy = 'close it in afterEach, and run long tests one at a time';
      reject(new DpdkError('EALREADY', 'testEal', reason, remedy));
    }, waits.earlierEal);
    void turn.over.then(() => resolve(clearTimeout(timer)));
  });
}

function initSmall(options: EalOptions): Promise<Eal> {
  // Once DPDK has started, the choice has been made.
  const fresh = native().runtimeState().phase === 'fresh';
  const { memory = MEGABYTES, hugepages = fresh ? false : undefined } = options;
  return Eal.init({ ...options, memory, hugepages });
}

/**
 * Opens a small Eal, once the one that another test has is closed.
 * Its `close()` also runs `checkLeaks`.
 */
export async function testEal(options: EalOptions = {}): Promise<Eal> {
  settingsFromOptions('options', options);
  while (shared.turn) await endOf(shared.turn);

  let passOn = (): void => undefined;
  const over = new Promise<void>((resolve) => (passOn = resolve));
  const end = (): void => {
    if (shared.turn?.over === over) shared.turn = undefined;
    passOn();
  };
  const opening = initSmall(options);
  const abandon = (): Promise<void> =>
    opening.then((eal) => Eal.prototype.close.call(eal), end).finally(end);
  shared.turn = { realm: globalThis, over, abandon };
  opening.catch(end);

  const eal = await opening;
  let closing: Promise<void> | undefined;
  eal.close = (): Promise<void> =>
    closing?.catch(() => undefined) ??
    (closing = eal.closed ? abandon() : checkLeaks(eal).finally(abandon));
  return eal;
}
