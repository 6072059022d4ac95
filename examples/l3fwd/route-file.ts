// The route files of DPDK's l3fwd: one "R<prefix> <port>" a line, and # for comments.
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { NextHop, Route } from 'node-dpdk';

/** UTF-16 is known by its byte-order mark, or else by the zero bytes of its ASCII characters. */
function decode(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff)/.test(start)) throw new Error('it is UTF-32; save it as UTF-8');
  const encoding = /^(fffe|(?!00)..00)/.test(start)
    ? 'utf-16le'
    : /^(feff|00)/.test(start)
      ? 'utf-16be'
      : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

function checkPrefix(prefix: string): void {
  const [address = '', length, ...extra] = prefix.split('/');
  const bits = { 4: 32, 6: 128 }[address.includes('%') ? 0 : isIP(address)];
  if (!bits) throw new Error(`${quote(address)} is not an IPv4 or IPv6 address`);
  if (length === undefined) return;
  if (extra.length > 0 || !/^(0|[1-9]\d*)$/.test(length) || Number(length) > bits) {
    throw new Error(`the prefix length of ${quote(prefix)} must be from 0 to ${bits}`);
  }
}

function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

function parseLine(line: string, hops: ReadonlyMap<number, NextHop>): Route {
  const [, prefix, port] = /^R\s*(\S+)\s+(\S+)$/i.exec(line) ?? [];
  if (prefix === undefined || port === undefined) {
    throw new Error(`expected "R<prefix> <port>", got ${quote(line)}`);
  }
  checkPrefix(prefix);
  // l3fwd would read 010 as octal, which few writers mean, so a leading zero is not guessed at.
  const hop = /^(0*[0-7]|[1-9]\d*|0x[0-9a-f]+)$/i.test(port) ? hops.get(Number(port)) : undefined;
  if (!hop)
    throw new Error(
      `port ${quote(port)} is not one of the enabled ports: ${[...hops.keys()].join(', ')}`,
    );
  return { prefix, port: hop.port, mac: hop.mac };
}

/** Reads a whole file. An error names the file, the line and the cause. */
export function readRouteFile(path: string, hops: ReadonlyMap<number, NextHop>): Route[] {
  const routes: Route[] = [];
  let number = 0;
  try {
    for (const raw of decode(readFileSync(path)).split(/(?<!\r)\r*\n|\r/)) {
      number++;
      const comment = raw.indexOf('#');
      // trim() also removes the byte-order marks of files that were joined together.
      const line = (comment < 0 ? raw : raw.slice(0, comment)).trim();
      if (line !== '' && line !== '\x1a') routes.push(parseLine(line, hops));
    }
  } catch (error) {
    const where = number > 0 ? `${path}:${number}` : `cannot read ${path}`;
    throw new Error(`${where}: ${(error as Error).message}`, { cause: error });
  }
  return routes;
}
