// From a packed rule to testpmd's text.
import { splitRule } from './decode';
import type { Member } from './layout';
import { bytesOf, type Entry, isStated, readBits, readValue } from './reader';
import { DIRECTIONS, LAST, MASK, PART_NAMES, SPEC, TABLE_CODES } from './writer';

/** Fields that people read in hexadecimal. */
const HEXADECIMAL = /^(etherType|flags|fragment|versionIhl|value|mask|checksum)$/;

function valueText(entry: Entry, member: Member, part: number): string {
  const { kind } = member;
  if (kind !== 'uint' && kind !== 'int' && kind !== 'u64' && kind !== 'flag') {
    return readValue(entry, member, part) as string;
  }
  const value = readBits(entry.layout, member, entry.parts[part] as Buffer);
  const hex =
    part === MASK ||
    HEXADECIMAL.test(member.name) ||
    (member.name === 'protocol' && member.bits === 16) ||
    // testpmd 22.11 takes a negative offset only as its two's complement.
    (kind === 'int' && value >= 2 ** 31);
  return hex && value > 9 ? `0x${value.toString(16)}` : `${value}`;
}

function clause(entry: Entry, member: Member, part: number, verb: string): string {
  if (member.kind !== 'bytes') return `${member.token} ${verb} ${valueText(entry, member, part)}`;
  const bytes = bytesOf(entry.layout, member, entry.parts[part] as Buffer);
  const text = bytes.toString('latin1');
  if (/^[\w.:=-]+$/.test(text)) return `${member.token} ${verb} ${text}`;
  return `${member.token}_hex ${verb} ${bytes.toString('hex')}`;
}

/** How many leading ones the member's mask has, and how many bits, or undefined if it has holes. */
function maskShape(
  { layout, parts }: Entry,
  member: Member,
): { ones: number; bits: number } | undefined {
  const mask = parts[MASK];
  if (!mask) return undefined;
  const bits = member.kind === 'bytes' ? 8 * (mask.length - layout.size) : member.bits;
  const [, ones] =
    /^(1+)0*$/.exec(readBits(layout, member, mask).toString(2).padStart(bits, '0')) ?? [];
  return ones === undefined ? undefined : { ones: ones.length, bits };
}

function printItem(entry: Entry): string {
  const { type, printed } = entry.layout;
  const words = [type];
  let covered = 0;
  for (const member of printed) {
    const shape = maskShape(entry, member);
    const full =
      entry.parts[SPEC] !== undefined && shape !== undefined && shape.ones === shape.bits;
    for (const part of [SPEC, LAST, MASK]) {
      if (!isStated(entry, member, part)) continue;
      covered |= 1 << part;
      if (part === MASK && full) continue;
      if (member.kind === 'choice') words.push(member.token, valueText(entry, member, part));
      else if (part === MASK && shape && member.kind.startsWith('ip'))
        words.push(`${member.token} prefix ${shape.ones}`);
      else
        words.push(
          clause(entry, member, part, part === SPEC && full ? 'is' : (PART_NAMES[part] as string)),
        );
    }
  }
  // A part that is all zeros still differs from an absent one.
  PART_NAMES.forEach((verb, part) => {
    if (!entry.parts[part] || covered & (1 << part)) return;
    words.push(clause(entry, printed.find(({ exact }) => !exact) as Member, part, verb));
  });
  return words.join(' ');
}

/** The `set` commands that the rule needs, then the rule after `prefix`, one a line. */
export function printRule(bytes: Buffer, prefix: string): string {
  const rule = splitRule(bytes, TABLE_CODES);
  const commands: string[] = [];
  const actions = rule.actions.map((entry, n) => {
    const { type, codec, printed } = entry.layout;
    if (!codec) {
      const given = printed.filter((member) => type !== 'count' || isStated(entry, member, SPEC));
      return [
        type,
        ...given.map((member) => `${member.token} ${valueText(entry, member, SPEC)}`),
      ].join(' ');
    }
    const nth = rule.actions.slice(0, n).filter(({ layout }) => layout === entry.layout).length;
    const { words, command } = codec.print(
      codec.decode(entry.parts[SPEC] as Buffer, TABLE_CODES),
      nth,
    );
    if (command) commands.push(command);
    return [type, ...words].join(' ');
  });
  const words = [
    ...(['group', 'priority'] as const)
      .filter((name) => rule[name])
      .map((name) => `${name} ${rule[name]}`),
    ...DIRECTIONS.filter((name) => rule[name]),
    `pattern ${[...rule.pattern.map(printItem), 'end'].join(' / ')}`,
    `actions ${[...actions, 'end'].join(' / ')}`,
  ];
  return [...commands, prefix + words.join(' ')].join('\n');
}
