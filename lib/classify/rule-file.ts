// The rule files of DPDK's flow_classify sample and of ClassBench.
import { readFileSync } from 'node:fs';
import { checkPrefix } from '../support/address';
import * as check from '../support/check';
import { printable } from '../support/errors';
import { unreadableRules } from '../support/rule-file-error';
import { MAX_PORT, MAX_PRIORITY, type ClassifierRule, type MaskedValue } from './rule';

const SAMPLE = 'src/len dst/len sport : mask dport : mask proto/mask priority';
const CLASSBENCH = '@src/len dst/len lo : hi lo : hi proto/mask [flags/mask]';
/** What follows the addresses, once each run of blanks is one space. */
const FIELDS = /^([^ :]+) ?: ?([^ :]+) ([^ :]+) ?: ?([^ :]+) ([^ :]+)(?: ([^ :]+))?$/;

/** UTF-16 is known by its byte-order mark, or else by the zero bytes of its ASCII characters. */
function decode(name: string, bytes: Uint8Array): string {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) {
    throw new RangeError(`${name} is UTF-32 or not text; save it as UTF-8`);
  }
  const bigEndian = a === 0 || (a === 0xfe && b === 0xff);
  const littleEndian = b === 0 || (a === 0xff && b === 0xfe);
  return new TextDecoder(bigEndian ? 'utf-16be' : littleEndian ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
}

/** The C programs read 010 as octal, which few writers mean, so it is not guessed at. */
function number(name: string, text: string, max: number): number {
  if (/^(0*[0-7]|[1-9]\d*|0x[\da-f]+)$/i.test(text) && Number(text) <= max) return Number(text);
  const form = /^0\d+$/.test(text) ? ' without a leading zero, which could mean octal' : '';
  throw check.outOfRange(name, `a number from 0 to ${max}${form}`, text);
}

function masked(name: string, parts: string[], max: number): MaskedValue {
  const [value = '', mask] = parts;
  if (mask === undefined || parts.length > 2) {
    throw check.outOfRange(name, 'value/mask', parts.join('/'));
  }
  return { value: number(name, value, max), mask: number(`${name}'s mask`, mask, max) };
}

function range(name: string, [low = '', high = '']: string[]): { from: number; to: number } {
  const [from, to] = [number(name, low, MAX_PORT), number(name, high, MAX_PORT)];
  if (from <= to) return { from, to };
  throw check.outOfRange(name, 'a range from low to high', `${low} : ${high}`);
}

function parseLine(line: string): ClassifierRule {
  const classBench = line.startsWith('@');
  const [src = '', dst = '', ...rest] = line.replace(/^@\s*/, '').split(/\s+/);
  const fields = FIELDS.exec(rest.join(' '));
  const [protocolText = '', last] = fields?.slice(5) ?? [];
  if (!fields || (!classBench && last === undefined)) {
    const forms = classBench ? `"${CLASSBENCH}"` : `"${SAMPLE}", or "@" before a ClassBench rule`;
    throw new RangeError(`expected ${forms}, got ${check.show(line)}`);
  }

  const { family } = checkPrefix('the source', src);
  if (checkPrefix('the destination', dst).family !== family) {
    throw check.outOfRange('the destination', `IPv${family}, as the source is`, dst);
  }
  const port = classBench ? range : (name: string, pair: string[]) => masked(name, pair, MAX_PORT);
  const rule: ClassifierRule = {
    src,
    dst,
    srcPort: port('the source port', fields.slice(1, 3)),
    dstPort: port('the destination port', fields.slice(3, 5)),
    protocol: masked('the protocol', protocolText.split('/'), 0xff),
  };
  if (last === undefined) return rule;
  // ClassBench's TCP flags are no part of a 5-tuple: they are checked and left out.
  if (classBench) masked('the flags column', last.split('/'), 0xffff);
  else rule.priority = number('the priority', last, MAX_PRIORITY);
  return rule;
}

/** An error gives `name`, the line and the cause. */
export function parseRules(name: string, contents: string | Uint8Array): ClassifierRule[] {
  const text = typeof contents === 'string' ? contents : decode(printable(name), contents);
  const rules: ClassifierRule[] = [];
  text.split(/\r{0,2}\n|\r/).forEach((raw, index) => {
    // trim() also removes the byte-order marks of files that were joined together.
    const line = (raw.split('#', 1)[0] as string).trim();
    try {
      // DOS programs end a file with Ctrl-Z.
      if (line !== '' && line !== '\x1a') rules.push(parseLine(line));
    } catch (error) {
      const message = `${printable(name)}:${index + 1}: ${(error as Error).message}`;
      throw new RangeError(message, { cause: error });
    }
  });
  return rules;
}

export function readRules(path: string | URL): ClassifierRule[] {
  let contents: Buffer;
  try {
    contents = readFileSync(path);
  } catch (error) {
    throw unreadableRules('readRules', path, error);
  }
  return parseRules(String(path), contents);
}
