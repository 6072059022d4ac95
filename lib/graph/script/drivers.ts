// The functions that the addon calls, once a burst, to run a script's handler.
import { compileFunction } from 'node:vm';
import { Verdict } from '../../support/boundary';
import { BurstRange } from './burst';
import type { Burst, PacketHandler } from './define';
import type { Faults } from './faults';
import { FIRST_EDGE, Word, type Table } from './table';

/**
 * Each node gets this loop compiled afresh. Were it shared, its call to the handler would have
 * many targets, and V8 would inline none of them. Copies with the same text still get type feedback
 * of their own, while a unique text would stay in the compilation cache after each update.
 */
const packetLoop = (edgeCount: number): string => `
  const [table, frame, packet, handler, faults] = scope;
  const { header, records, verdicts } = table;
  function notAnEdge(i, edge) {
    if (edge === undefined && verdicts[i] < ${edgeCount}) return;
    verdicts[i] = ${Verdict.badEdge};
    faults.badEdge(edge);
  }
  return function handlePackets() {
    table.beginCall();
    const count = header[${Word.inputs}] & 0x1ff;
    const scattered = header[${Word.scattered}] !== 0;
    if (count > 0) table.point(frame, 0);
    for (let i = 0; i < count; i++) {
      if (scattered) table.point(frame, i);
      // The masks change nothing, but let V8 leave out its range and overflow checks.
      const record = (i & 0xff) << ${Math.log2(Word.perRecord)};
      const start = records[record + ${Word.data}];
      frame.index = i;
      frame.start = start;
      const packed = records[record + ${Word.length}];
      frame.end = (start + (packed & 0xffff)) | 0;
      frame.shape = packed >> 16;
      try {
        const edge = handler(packet);
        if (typeof edge === 'number' && edge >= ${FIRST_EDGE} && edge < ${FIRST_EDGE + edgeCount} && (edge | 0) === edge) {
          verdicts[i & 0xff] = edge -  ${FIRST_EDGE};
        } else {
          notAnEdge(i, edge);
        }
      } catch (error) {
        verdicts[i] = ${Verdict.threw};
        faults.threw(error);
      }
    }
    table.endCall();
  };`;

export function drivePackets(table: Table, handler: PacketHandler, faults: Faults): () => void {
  const { frame, packet } = table.cursor;
  const make = compileFunction(packetLoop(table.edgeCount), ['scope'], {
    filename: 'node-dpdk:packets',
  });
  return (make as (scope: unknown[]) => () => void)([table, frame, packet, handler, faults]);
}

export function driveBursts(
  table: Table,
  handler: (burst: Burst) => unknown,
  faults: Faults,
): () => void {
  const range = new BurstRange(table);
  const { verdicts } = table;
  return () => {
    const count = table.header[Word.inputs] as number;
    let threw = false;
    table.beginCall();
    range.set(0, count);
    try {
      faults.watch(handler(range.view));
    } catch (error) {
      threw = true;
      faults.threw(error);
    }
    range.length = 0;
    table.endCall();
    for (let i = 0; i < count; i++) {
      if (verdicts[i] !== Verdict.undecided) continue;
      if (threw) verdicts[i] = Verdict.threw;
      else faults.badEdge(undefined);
    }
  };
}

export function drivePolls(
  table: Table,
  handler: () => unknown,
  faults: Faults,
  after?: () => void,
): () => void {
  return () => {
    table.beginCall();
    try {
      faults.watch(handler());
    } catch (error) {
      faults.threw(error);
    }
    after?.();
    table.endCall();
  };
}
