// Reads EAL arguments as getopt_long does: -l0, -l 0, --vdev=x, --vdev x, and abbreviations.
import * as check from '../support/check';
import { ARGV_OPTIONS, type ArgvOption } from './argv-options';
import { isOnOtherBus, type EalSettings } from './settings';

function findOption(typed: string): [string, ArgvOption] {
  const options = Object.entries(ARGV_OPTIONS);
  const exact = options.find(([name]) => name === typed);
  const matches = exact ? [exact] : options.filter(([name]) => name.startsWith(typed));
  if (matches[0] && matches.length === 1) return matches[0];
  const names = (matches.length > 0 ? matches : options).map(([name]) => name).join(' ');
  const problem = matches.length > 0 ? 'ambiguous' : 'unknown';
  throw new RangeError(`${problem} EAL option ${check.show(typed)}; use one of ${names}`);
}

function readOptions(words: string[], settings: EalSettings): void {
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '--' && words.length === 0) return;
    const long = /^(--[^=]+)(?:=(.*))?$/s.exec(word);
    const [, typed, attached] = long ?? /^(-[^-])(.+)?$/s.exec(word) ?? [];
    if (typed === undefined) {
      throw new RangeError(
        `${check.show(word)} is not an EAL option; pass only the arguments before "--"`,
      );
    }
    const [name, option] = findOption(typed);
    let value = attached;
    if (option.value === 'none' && attached !== undefined) {
      if (long) throw new RangeError(`EAL option ${name} takes no value`);
      // A flag that comes again says no more, and each turn here copies the rest of the word.
      let next = 0;
      while (attached[next] === typed[1]) next++;
      if (next < attached.length) words.unshift(`-${attached.slice(next)}`);
    } else if (option.value === 'required') {
      value ??= words.shift();
      if (!value) throw new RangeError(`EAL option ${name} needs a value`);
    }
    option.apply(settings, name, value ?? '');
  }
}

/** Applies `argv` over `defaults`. */
export function settingsFromArgv(argv: unknown, defaults: EalSettings): EalSettings {
  const words = check.list('argv', argv, check.string, 0, 4096);
  // A C program's argv starts with its own name.
  if (words[1]?.startsWith('-') && !words[0]?.startsWith('-')) words.shift();

  const settings: EalSettings = { ...defaults, pci: [], hugepages: undefined };
  readOptions(words, settings);
  settings.hugepages ??= defaults.hugepages;

  const blocks = settings.blockedPci.length > 0;
  if (blocks && settings.pci.length > 0) throw new RangeError('give either -a or -b, not both');
  if (settings.passed.delete('--no-pci')) settings.pci = [settings.pci].flat().filter(isOnOtherBus);
  else if (settings.pci.length === 0) settings.pci = blocks ? 'all' : defaults.pci;
  return settings;
}
