// From the text of one item to its packed form.
import { show } from '../../support/check';
import type { Layout, Member } from './layout';
import { type Scanner, Words } from './scanner';
import { hexBytes, limited, nextInteger, readValue } from './text-values';
import { LAST, MASK, MAX_DATA, SPEC, type Writer } from './writer';

const IS = 3;
const PREFIX = 4;
const verbs = Object.entries({ is: IS, spec: SPEC, mask: MASK, last: LAST, prefix: PREFIX });
const VERBS = new Words(verbs);
const PATTERN_VERBS = new Words(verbs.slice(0, 3));
const EXACT_VERBS = new Words(verbs.slice(0, 1));

/** Reads the name of an item or action. Null stands for the word that ends the list. */
export function readType(
  scanner: Scanner,
  types: Words<Layout | null>,
  kind: 'item' | 'action',
  unsupported: readonly string[],
): Layout | null {
  scanner.next();
  const layout = types.find(scanner);
  if (layout !== undefined) return layout;
  if (unsupported.includes(scanner.token)) {
    throw scanner.error(
      SyntaxError,
      `testpmd's ${kind} ${show(scanner.token)} is not supported here`,
    );
  }
  throw scanner.unknown(types.all, `an ${kind} or ${show(types.wordFor(null))}`);
}

/** Reads the name of a field. Null stands for the slash after the last. */
export function readMember(scanner: Scanner, { byToken, type }: Layout): Member | null {
  scanner.next();
  const member = byToken.find(scanner);
  if (member !== undefined) return member;
  throw scanner.unknown(byToken.all, byToken.all.length > 1 ? `a field of ${type} or '/'` : "'/'");
}

function readPattern(scanner: Scanner, out: Writer, member: Member): void {
  const isHex = !scanner.is(member.token);
  const verb = scanner.choose(PATTERN_VERBS);
  if (!scanner.next()) throw scanner.expected('a pattern');
  const bytes = isHex
    ? hexBytes(scanner, member.token, MAX_DATA)
    : limited(scanner, member.token, Buffer.from(scanner.token), MAX_DATA);
  out.setBytes(member, verb === IS ? SPEC : verb, bytes);
  if (verb === IS) out.setPrefix(member, member.bits);
}

function readClause(scanner: Scanner, out: Writer, member: Member): void {
  const verb = scanner.choose(member.exact ? EXACT_VERBS : VERBS);
  if (verb === PREFIX) return out.setPrefix(member, nextInteger(scanner, 'prefix', member.bits));
  readValue(scanner, out, member, verb === IS ? SPEC : verb);
  if (verb === IS) out.setPrefix(member, member.bits);
}

/** Reads what follows an item's name, up to and including the slash. */
export function parseItem(scanner: Scanner, out: Writer, layout: Layout): void {
  out.begin(layout);
  for (let member; (member = readMember(scanner, layout));) {
    if (member.kind === 'bytes') {
      readPattern(scanner, out, member);
    } else if (member.kind === 'choice') {
      const value = scanner.choose(member.choices);
      out.setUint(member, SPEC, value);
      out.setPrefix(member, member.bits);
      layout = layout.variants.get(value) as Layout;
    } else {
      readClause(scanner, out, member);
    }
  }
  const problem = out.endItem(layout);
  if (problem) throw scanner.error(SyntaxError, `${layout.type} ${problem}`);
}
