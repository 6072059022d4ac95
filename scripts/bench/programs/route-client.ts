// The bench's end of route-server.ts.
import { Child } from '../harness/child';
import { programPath } from '../harness/paths';
import type { Family, Order } from '../inputs/route-set';
import type { Forwarding, Request, TableInfo } from './route-server';

export interface RouteClient extends TableInfo, AsyncDisposable {
  forward(seconds: number): Promise<Forwarding>;
  /** The seconds taken to fill a new table. */
  fill(task: 'load' | 'add', order: Order): Promise<number>;
}

/** Resolves when the table is loaded. Between requests the server takes no CPU time. */
export async function startRouteServer(
  family: Family,
  count: number,
  eal: string[] = [],
): Promise<RouteClient> {
  const program = programPath('route-server');
  const child = new Child([process.execPath, program, `${family}`, `${count}`, ...eal]);
  const ask = <Answer>(request: Request): Promise<Answer> => {
    child.send(JSON.stringify(request));
    return child.json<Answer>();
  };
  return {
    ...(await child.json<TableInfo>()),
    forward: (seconds) => ask({ task: 'forward', seconds }),
    fill: async (task, order) => (await ask<{ seconds: number }>({ task, order })).seconds,
    [Symbol.asyncDispose]: () => child[Symbol.asyncDispose](),
  };
}
