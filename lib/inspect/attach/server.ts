// The socket on which an open Eal lets its owner look inside.
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, type Socket } from 'node:net';
import type { Session } from '../../eal/session';
import { printable } from '../../support/errors';
import * as folders from './folders';
import { Peer } from './peer';
import { encodeError, encodeFrame, MOST_CLIENTS, VERSION, type Greeting } from './protocol';
import { answer } from './requests';

/** How long clients have, once the Eal has closed, to read the end of their captures. */
const LINGER_MS = 2000;

function isGone(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return folders.codeOf(error) === 'ESRCH';
  }
}

/** Those of other pid namespaces are left to the clients, which find out by connecting. */
function removeStale(folder: string): void {
  const namespace = folders.pidNamespace();
  for (const name of fs.readdirSync(folder)) {
    const maker = folders.parseSocketName(name);
    if (maker?.namespace === namespace && isGone(maker.pid)) {
      folders.attempt(() => fs.unlinkSync(`${folder}/${name}`));
    }
  }
}

async function serve(peer: Peer, session: Session, full: boolean): Promise<void> {
  const command = (process.argv.slice(1).join(' ') || process.title).slice(0, 1000);
  await peer.send(encodeFrame('greeting', { version: VERSION, command, full } satisfies Greeting));
  if (full) return;
  try {
    for await (const frame of answer(await peer.request, session, peer.hungUp)) {
      await peer.send(frame);
    }
    await peer.send(encodeFrame('end'));
  } catch (error) {
    // To the client, a closing Eal is a program that has ended.
    if (!session.closing) await peer.send(encodeError(error));
  }
}

async function listen(session: Session): Promise<void> {
  const peers = new Set<Peer>();
  const accept = (socket: Socket): void => {
    const peer = new Peer(socket);
    const full = peers.size >= MOST_CLIENTS;
    if (!full) peers.add(peer);
    const drop = (): void => {
      peers.delete(peer);
      peer.close();
    };
    serve(peer, session, full).then(drop, drop);
  };
  const server = createServer({ allowHalfOpen: true }, accept).unref();
  // Such as when the process is out of descriptors.
  server.on('error', () => undefined);

  const folder = folders.listeningFolder();
  if (!fs.lstatSync(folder, { throwIfNoEntry: false })) {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  const { fd } = folders.openFolder(folder, false);
  const path = `${folders.pathOf(fd)}/${folders.newSocketName()}`;
  const remove = (): void => folders.attempt(() => fs.unlinkSync(path));
  const close = (): void => {
    process.off('exit', remove);
    remove();
    server.close();
    folders.attempt(() => fs.closeSync(fd));
    if (peers.size > 0) setTimeout(() => peers.forEach((peer) => peer.close()), LINGER_MS).unref();
  };
  try {
    removeStale(folders.pathOf(fd));
    // Without `exclusive`, a cluster's worker would have its primary listen.
    await once(server.listen({ path, exclusive: true }), 'listening');
    fs.chmodSync(path, folders.SOCKET_MODE);
  } catch (error) {
    close();
    throw error;
  }
  process.on('exit', remove);
  session.own(server, { settle: close });
}

/** Serves until the session closes. A program runs on without it, so a failure is a warning. */
export async function serveInspection(session: Session): Promise<void> {
  try {
    await listen(session);
  } catch (error) {
    process.emitWarning(`node-dpdk cannot attach: ${printable((error as Error).message)}`, {
      type: 'DpdkWarning',
      code: folders.codeOf(error),
      detail: `${folders.FOLDER_VARIABLE} chooses the socket's folder; inspect: false goes without.`,
    });
  }
}
