// Checks a device's arguments. The drivers crash on, or silently ignore, many wrong ones.
import * as check from '../../support/check';

/** Throws unless the value suits the argument, which `name` describes. */
export type Rule = (name: string, value: string) => void;
/** The values that were given for a key. */
export type Values = (key: string) => string[];

interface Grammar {
  keys: Record<string, Rule>;
  repeatable?: readonly string[];
  switches?: readonly string[];
}

export const number =
  (min: number, max: number, form = /^(0|[1-9]\d*)$/): Rule =>
  (name, value) =>
    check.integer(name, form.test(value) ? Number(value) : value, min, max);

export const matching =
  (pattern: RegExp, expected: string): Rule =>
  (name, value) => {
    if (!pattern.test(value)) throw check.outOfRange(name, expected, value);
  };

export const bit = number(0, 1);
export const path = matching(/^.{1,4000}$/s, 'a path');
export const iface = matching(/^[!-.0-9;-~]{1,15}$/, 'an interface name of 1 to 15 characters');

export const anything: Rule = () => undefined;

export const oneOf =
  (...words: string[]): Rule =>
  (name, value) => {
    if (!words.includes(value)) throw check.outOfRange(name, `one of ${words.join(', ')}`, value);
  };

export function checkArguments(name: string, words: string[], driver: Grammar | undefined): Values {
  const pairs = words.map((word): [string, string] => {
    if (driver?.switches?.includes(word)) return [word, ''];
    const [, key, value] = /^([\w-]+)=(.+)$/s.exec(word) ?? [];
    // The bus would pick another driver by that key, behind the back of these checks.
    if (key === undefined || value === undefined || key === 'driver') {
      throw check.outOfRange(`each argument of ${name}`, "key=value, and not 'driver'", word);
    }
    // DPDK would take what comes before the last one for the key.
    if (value.includes('=')) throw check.outOfRange(`${key} of ${name}`, "free of '='", value);
    return [key, value];
  });
  const values: Values = (key) => pairs.filter((pair) => pair[0] === key).map((pair) => pair[1]);
  if (!driver) return values;

  for (const [key, value] of pairs) {
    const rule = Object.hasOwn(driver.keys, key) ? driver.keys[key] : undefined;
    if (!rule) {
      const known = Object.keys(driver.keys).join(', ') || 'none';
      throw new RangeError(`${name} has the unknown argument ${check.show(key)}; known: ${known}`);
    }
    rule(`${key} of ${name}`, value);
    // DPDK reads on past a comma inside brackets, and would see other arguments than these.
    if (value.lastIndexOf('[') > value.lastIndexOf(']'))
      throw check.outOfRange(`${key} of ${name}`, 'free of an unclosed [', value);
    if (!driver.repeatable?.includes(key) && values(key).length > 1) {
      throw new RangeError(`${name} takes ${key} only once`);
    }
  }
  return values;
}
