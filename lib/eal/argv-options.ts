// Every EAL option and what it means here. DPDK exits on some arguments and cannot be started
// again after refusing others, so none reaches it unchecked.
import { existsSync } from 'node:fs';
import * as check from '../support/check';
import { parseCoreList, parseCoreMask, parseLcoreMap, type LcoreMap } from './lcores';
import { parseLogLevel } from './log';
import { checkMemory, type EalSettings } from './settings';

export interface ArgvOption {
  value: 'none' | 'required' | 'optional';
  apply(settings: EalSettings, name: string, value: string): void;
}

type Apply = ArgvOption['apply'];

const flag = (apply: Apply): ArgvOption => ({ value: 'none', apply });
const valued = (apply: Apply): ArgvOption => ({ value: 'required', apply });
const ignored = (value: ArgvOption['value']): ArgvOption => ({ value, apply: () => undefined });

const toNumber = (text: string): unknown => (/^\d+$/.test(text) ? Number(text) : text);

function passFlag(): ArgvOption {
  return flag((settings, name) => settings.passed.set(name, [name]));
}

function pass(valid: RegExp | ((text: string) => boolean), expected: string): ArgvOption {
  return valued((settings, name, value) => {
    if (!(valid instanceof RegExp ? valid.test(value) : valid(value))) {
      throw check.outOfRange(name, expected, value);
    }
    const key = name === '-d' || name === '--trace' ? `${name} ${value}` : name;
    if (value === '') settings.passed.set(key, [name]);
    else settings.passed.set(key, name.startsWith('--') ? [`${name}=${value}`] : [name, value]);
  });
}

function needsHugepages(option: ArgvOption): ArgvOption {
  return {
    value: option.value,
    apply(settings, name, value) {
      option.apply(settings, name, value);
      setHugepages(settings, true);
    },
  };
}

function setHugepages(settings: EalSettings, wanted: boolean): void {
  if (settings.hugepages === !wanted) {
    throw new RangeError('--no-huge cannot be combined with an option that needs hugepages');
  }
  settings.hugepages = wanted;
}

function lcores(parse: (name: string, text: string) => LcoreMap): ArgvOption {
  return valued((settings, name, value) => {
    if (settings.lcores) throw new RangeError(`${name}: give only one of -c, -l and --lcores`);
    settings.lcores = parse(name, value);
  });
}

const allow = valued((settings, _, value) => {
  settings.pci = [...(settings.pci === 'all' ? [] : settings.pci), value];
});

const block = valued((settings, _, value) => settings.blockedPci.push(value));

const help = flag((_, name) => {
  throw new RangeError(
    `${name} would make DPDK end the process; handle it in your program. ` +
      `The EAL options are ${Object.keys(ARGV_OPTIONS).join(' ')}`,
  );
});

const logLevel = valued((settings, name, value) => {
  const [, pattern, separator, text] = /^([^,]*)(,)(.*)$/s.exec(value) ??
    /^([^:]*)(:)(.*)$/s.exec(value) ?? [value, undefined, undefined, value];
  const level = parseLogLevel(name, text ?? '');
  if (pattern === undefined) settings.logLevel = level;
  else settings.logRules.push({ level, pattern, isRegex: separator === ',' });
});

const perSocket = pass(/^\d{1,7}(,\d{1,7}){0,31}$/, 'megabytes for each socket, such as 1024,0');

export const ARGV_OPTIONS: Readonly<Record<string, ArgvOption>> = {
  '-h': help,
  '--help': help,

  '-c': lcores(parseCoreMask),
  '-l': lcores(parseCoreList),
  '--lcores': lcores(parseLcoreMap),
  '--main-lcore': valued((settings, name, value) => {
    settings.mainLcore = check.integer(name, toNumber(value), 0, 1023);
  }),

  '--vdev': valued((settings, _, value) => settings.vdevs.push(value)),
  '-a': allow,
  '--allow': allow,
  '-b': block,
  '--block': block,
  '--no-pci': passFlag(),
  '-d': pass(
    (path) => existsSync(path) || /^librte_[\w.]+$/.test(path),
    'a driver library or a folder of them',
  ),
  '--create-uio-dev': passFlag(),
  '--vfio-intr': pass(/^(legacy|msi|msix)$/, 'legacy, msi or msix'),
  '--vfio-vf-token': pass(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i, 'a UUID'),

  '-m': valued((settings, name, value) => {
    settings.memory = checkMemory(name, toNumber(value));
  }),
  '--no-huge': flag((settings) => setHugepages(settings, false)),
  '--socket-mem': needsHugepages(perSocket),
  '--socket-limit': perSocket,
  '--huge-dir': pass(existsSync, 'a mounted hugetlbfs folder'),
  '--huge-unlink': {
    ...needsHugepages(pass(/^(|existing|always|never)$/, 'existing, always or never')),
    value: 'optional',
  },
  '--match-allocations': needsHugepages(passFlag()),
  '--legacy-mem': passFlag(),
  '--single-file-segments': passFlag(),
  '--iova-mode': pass(/^(pa|va)$/, 'pa or va'),
  '--base-virtaddr': pass(/^(0x)?[0-9a-f]{1,12}$/i, 'a hexadecimal address'),
  '--mbuf-pool-ops-name': pass(
    /^(ring_mp_mc|ring_mt_rts|ring_mt_hts|stack|lf_stack)$/,
    'a thread-safe handler, such as ring_mp_mc',
  ),
  '-n': pass(/^([1-9]|[12]\d|3[0-2])$/, 'a number of memory channels from 1 to 32'),
  '-r': pass(/^([1-9]|1[0-6])$/, 'a number of memory ranks from 1 to 16'),

  '--log-level': logLevel,
  '--trace': pass(/./, 'a regular expression'),
  '--trace-dir': pass(existsSync, 'an existing folder'),
  '--trace-bufsz': pass(/^[1-9]\d{0,8}[BKM]?$/i, 'a size such as 2M'),
  '--trace-mode': pass(/^(o|overwrite|d|discard)$/, 'overwrite or discard'),
  '--telemetry': passFlag(),
  '--no-telemetry': flag((settings) => settings.passed.delete('--telemetry')),
  '--file-prefix': pass(/^[\w.-]{1,64}$/, 'a name of letters, digits, _, . and -'),
  '--force-max-simd-bitwidth': pass(/^(0|64|128|256|512)$/, '0, 64, 128, 256 or 512'),
  '--proc-type': valued((_, name, value) => {
    if (/^(primary|auto)$/i.test(value)) return;
    throw check.outOfRange(name, 'primary or auto (lcores rule out multi-process)', value);
  }),

  // These are always in force, or concern threads and outputs that the EAL does not own here.
  '--no-shconf': ignored('none'),
  '--in-memory': ignored('none'),
  '--no-hpet': ignored('none'),
  '--vmware-tsc-map': ignored('none'),
  '-v': ignored('none'),
  '-s': valued((_, name, value) => parseCoreMask(name, value)),
  '-S': valued((_, name, value) => parseCoreList(name, value)),
  '--huge-worker-stack': ignored('optional'),
  '--syslog': ignored('required'),
  '--log-timestamp': ignored('optional'),
  '--log-color': ignored('optional'),
};
