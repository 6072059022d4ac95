// From testpmd's text to a packed rule.
import { ACTION_LAYOUTS } from './action-layouts';
import { OTHER_ACTIONS } from './actions';
import { noSettings, type Settings } from './codec';
import { OTHER_ITEMS } from './items';
import { ITEM_LAYOUTS, type Layout } from './layout';
import { parseItem, readMember, readType } from './parse-item';
import { parseSetRaw } from './raw-data';
import { type Scanner, Words } from './scanner';
import { nextInteger, readValue } from './text-values';
import { parseSetVxlan, VXLAN_COMMANDS } from './vxlan-encap';
import { DIRECTIONS, MAX_ENTRIES, RULE_HEADER, SPEC, type Writer } from './writer';

const typeWords = (layouts: Layout[]): Words<Layout | null> =>
  new Words<Layout | null>([
    ...layouts.map((layout) => [layout.type, layout] as const),
    ['end', null],
  ]);

const ITEM_TYPES = typeWords(ITEM_LAYOUTS);
const ACTION_TYPES = typeWords(ACTION_LAYOUTS);
const ATTRIBUTES = Words.of('group', 'priority', ...DIRECTIONS, 'pattern');
const OTHER_ATTRIBUTES = ['tunnel_set', 'tunnel_match', 'user_id'];
const FIRST_WORDS = [...ATTRIBUTES.all, 'flow', 'set'];
const RULE_COMMANDS = Words.of('create', 'validate');
const NO_SETTINGS = noSettings();

export const SET_COMMANDS = Words.of('raw_encap', 'raw_decap', ...VXLAN_COMMANDS);

export const readPort = (scanner: Scanner): number => nextInteger(scanner, 'the port', 0xffff);

/** Reads what follows `set`. */
export function parseSet(scanner: Scanner, settings: Settings): void {
  const command = scanner.choose(SET_COMMANDS);
  if (command === 'raw_encap' || command === 'raw_decap') parseSetRaw(scanner, settings[command]);
  else settings.vxlan = parseSetVxlan(scanner, command);
}

function tooMany(scanner: Scanner, most: number, what: string): RangeError {
  return scanner.error(RangeError, `a rule can have at most ${most} ${what}`);
}

function parsePattern(scanner: Scanner, out: Writer): number {
  let count = 0;
  for (let layout; (layout = readType(scanner, ITEM_TYPES, 'item', OTHER_ITEMS));) {
    if (++count > MAX_ENTRIES) throw tooMany(scanner, MAX_ENTRIES, 'items');
    parseItem(scanner, out, layout);
  }
  return count;
}

function parseActions(scanner: Scanner, out: Writer, settings: Settings): number {
  const start = out.length;
  let count = 0;
  for (let layout; (layout = readType(scanner, ACTION_TYPES, 'action', OTHER_ACTIONS));) {
    if (++count > MAX_ENTRIES) throw tooMany(scanner, MAX_ENTRIES, 'actions');
    const { codec, type } = layout;
    if (codec) {
      out.encodeAction(layout, type, codec.parse(scanner, settings));
      if (out.hasTooMany(layout, start)) throw tooMany(scanner, codec.most as number, type);
    } else {
      out.begin(layout);
      for (let member; (member = readMember(scanner, layout));)
        readValue(scanner, out, member, SPEC);
      out.endAction(layout);
    }
  }
  return count;
}

/** Reads a rule from the current token, its first, to the end of the text. */
export function parseRule(
  scanner: Scanner,
  out: Writer,
  settings: Settings,
  valid = ATTRIBUTES.all,
): void {
  let group = 0;
  let priority = 0;
  let flags = 0;
  for (let word; (word = ATTRIBUTES.find(scanner)) !== 'pattern'; scanner.next()) {
    if (word === 'group') group = nextInteger(scanner, word, 0xffffffff);
    else if (word === 'priority') priority = nextInteger(scanner, word, 0xffffffff);
    else if (word !== undefined) flags |= 1 << DIRECTIONS.indexOf(word);
    else if (OTHER_ATTRIBUTES.includes(scanner.token)) {
      throw scanner.error(
        SyntaxError,
        `testpmd's attribute '${scanner.token}' is not supported here`,
      );
    } else throw scanner.unknown(valid, "an attribute or 'pattern'");
    valid = ATTRIBUTES.all;
  }
  const at = out.skip(RULE_HEADER);
  const items = parsePattern(scanner, out);
  scanner.expect('actions');
  const actions = parseActions(scanner, out, settings);
  scanner.expectEnd();
  out.endRule(at, group, priority, flags, items, actions);
}

/** Reads any `set` commands, then a rule with or without `flow create <port>`. */
export function parseText(scanner: Scanner, out: Writer): void {
  let settings = NO_SETTINGS;
  while (scanner.next() && scanner.is('set')) {
    if (settings === NO_SETTINGS) settings = noSettings();
    parseSet(scanner, settings);
  }
  if (!scanner.is('flow')) return parseRule(scanner, out, settings, FIRST_WORDS);
  scanner.choose(RULE_COMMANDS);
  readPort(scanner);
  scanner.next();
  parseRule(scanner, out, settings);
}
