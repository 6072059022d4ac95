// The bench's end of route-server.ts.
import { Child } from '../harness/child';
import { programPath } from '../harness/paths';
import type { Family } from '../inputs/route-set';
import type { Request, TableInfo } from './route-server';

export interface RouteClient extends TableInfo, AsyncDisposable {
  ask(request: Request): Promise<number>;
}

/** Resolves when the table is loaded. Between requests the server takes no CPU time. */
export async function startRouteServer(
  family: Family,
  count: number,
  eal: string[] = [],
): Promise<RouteClient> {
  const program = programPath('route-server');
  const child = new Child([process.execPath, program, `${family}`, `${count}`, ...eal]);
  return {
    ...(await child.json<TableInfo>()),
    async ask(request) {
      child.send(JSON.stringify(request));
      return (await child.json<{ result: number }>()).result;
    },
    [Symbol.asyncDispose]: () => child[Symbol.asyncDispose](),
  };
}
