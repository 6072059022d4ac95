// Compiles a header's description into a class. Accessors made as closures would all share one
// inline cache in V8; written out as source, each is optimised for its own field.
import { inspect } from 'node:util';
import { compileFunction } from 'node:vm';
import * as check from '../support/check';
import { formatMac } from '../support/mac';
import { formatAddress } from '../support/address';
import type { Dissection } from './dissection';
import { handedOver, handOver } from './hand-over';
import type { Field, HeaderSpec } from './header-spec';
import { SHAPES, SHAPING_FIELDS } from './shape';
import { checkAddressOfSize, inIpv4Subnet, inIpv6Subnet } from './subnet';

const HELPERS = {
  handedOver,
  check,
  inspect,
  formatMac,
  formatAddress,
  checkAddressOfSize,
  inIpv4Subnet,
  inIpv6Subnet,
};

/** `enter` is the code that sets `f` to the frame and `at` to the header, and checks bounds. */
function numberMembers(
  name: string,
  label: string,
  { kind, bit, bits }: Field,
  enter: string,
): string {
  const width = [8, 16, 32].find((fits) => (bit % 8) + bits <= fits) ?? 32;
  // A wider read is aligned where it can be, so that it stays inside the header.
  const first = (bit % width) + bits <= width ? bit - (bit % width) : bit - (bit % 8);
  const shift = first + width - bit - bits;
  const max = 2 ** bits - 1;
  const where = `at + ${first / 8} | 0`;
  const word = `f.view.getUint${width}(${where})`;
  const read = bits === width ? word : `(${word} >>> ${shift} & ${max})`;
  const written = bits === width ? 'value' : `${word} & ${~(max << shift)} | value << ${shift}`;
  const valid =
    kind === 'flag'
      ? `if (typeof value !== 'boolean') check.boolean('${label}', value);`
      : `if (typeof value !== 'number' || (value & ${max | 0}) >>> 0 !== value)
           check.integer('${label}', value, 0, ${max});`;
  return `
    get ${name}() { ${enter} return ${read}${kind === 'flag' ? ' === 1' : ''}; }
    set ${name}(value) {
      ${valid} ${enter} ${SHAPING_FIELDS.includes(label) ? 'd.forgetShape();' : ''}
      f.view.setUint${width}(${where}, ${written});
    }`;
}

function addressMembers(name: string, label: string, field: Field, enter: string): string {
  const [at, size] = [field.bit / 8, field.bits / 8];
  const setter = `set${name.replace(/^./, (first) => first.toUpperCase())}`;
  const word = (n: number): string => `f.view.getInt32(at + ${at + 4 * n} | 0)`;
  const format = field.kind === 'mac' ? 'formatMac' : 'formatAddress';
  let members = `
    get ${name}() { ${enter} return ${format}(f.copyOut(at + ${at}, ${size})); }
    set ${name}(value) { this.${setter}(value); }
    ${setter}(value) {
      const bytes = checkAddressOfSize('${label}', value, ${size});
      ${enter} f.copyIn(at + ${at}, bytes, ${size});
    }`;
  if (field.kind === 'ipv4') {
    members += numberMembers(`${name}Number`, `${label}Number`, field, enter);
    members += `${name}In(net) { ${enter} return inIpv4Subnet(${word(0)}, net); }`;
  } else if (field.kind === 'ipv6') {
    members += `${name}In(net) { ${enter} return inIpv6Subnet(${[0, 1, 2, 3].map(word).join()}, net); }`;
  }
  return members;
}

/** With `pinned`, the class serves that one dissection, and has it as a constant of its code. */
function compileClass(name: string, spec: HeaderSpec, pinned?: Dissection): new () => unknown {
  const { size, fields, getters = {}, methods = {} } = spec;
  const shape = pinned && SHAPES[name];
  const checked = `if ((at = d.${name}At) < f.start || at + ${size} > f.end) f.refuseHeader();`;
  const enter = `${pinned ? '' : 'const d = this.#d, f = d.frame;'} let at;
    ${shape ? `if ((f.shape & ${shape.bit}) !== 0) at = f.start + ${shape.offset} | 0; else` : ''} ${checked}`;
  const members = Object.entries(fields).map(([key, field]) => {
    const write = field.kind === 'uint' || field.kind === 'flag' ? numberMembers : addressMembers;
    return write(key, `${name}.${key}`, field, enter);
  });
  for (const key of Object.keys(getters)) {
    members.push(`get ${key}() { ${enter} return $${key}(d, at); }`);
  }
  for (const key of Object.keys(methods)) {
    members.push(`${key}(value) { ${enter} return $${key}(d, at, value); }`);
  }

  const operations = Object.entries({ ...getters, ...methods });
  const scope = [
    ...Object.entries({ ...HELPERS, d: pinned, f: pinned?.frame }),
    ...operations.map(([key, run]) => [`$${key}`, run] as const),
  ];
  const copies = Object.keys(fields).map((key) => `${key}: this.${key}`);
  const source = `
    const [${scope.map(([key]) => key).join()}] = scope;
    return class ${name} {
      #d = handedOver();
      constructor() { Object.preventExtensions(this); }
      get offset() { ${enter} return at - f.start; }
      ${members.join('\n')}
      toJSON() { return { ${copies.join()} }; }
      [inspect.custom]() { return this.toJSON(); }
    };`;
  const make = compileFunction(source, ['scope'], { filename: `node-dpdk:${name}` });
  return (make as (values: unknown[]) => new () => unknown)(scope.map(([, value]) => value));
}

/** Returns what makes a header object, which reads its position from the dissection's `<name>At`. */
export function compileHeader<Instance>(
  name: string,
  spec: HeaderSpec,
): (d: Dissection) => Instance {
  let Shared: (new () => unknown) | undefined;
  return (d) => {
    const Header = d.pinned ? compileClass(name, spec, d) : (Shared ??= compileClass(name, spec));
    return handOver(d, () => new Header() as Instance);
  };
}
