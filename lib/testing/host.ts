import { Session } from '../eal/session';
import { portCloseListeners, type Port } from '../ethdev/port';
import { checkDevice, probe } from '../ethdev/probe';
import { native } from '../support/addon';
import { checkAddress, checkPrefix } from '../support/address';
import * as check from '../support/check';
import { closedError, DpdkError, printable } from '../support/errors';
import { checkMac, formatMac } from '../support/mac';
import { checkTimeout } from './clock';
import { Commands, type CommandResult } from './commands';

const INTERFACE = 'eth0';
const TIMEOUT_MS = 30_000;

/** Options of `namespaceHost`. */
export interface NamespaceHostOptions {
  /** With their prefix lengths, such as `'10.0.0.2/24'`. IPv6 is on only if one is IPv6. */
  addresses?: readonly string[];
  /** The next hop of each family's default route. */
  gateways?: readonly string[];
  /** For fixed neighbour entries: MAC addresses by IP address. */
  neighbours?: Readonly<Record<string, string>>;
}

/** A Linux host, in a network namespace of its own, whose `eth0` is linked to a port. */
export interface NamespaceHost extends AsyncDisposable {
  /** The net_tap port, started. */
  readonly port: Port;
  /** That of the host's `eth0`, which differs from the port's. */
  readonly mac: string;
  /** Runs a program, with no shell. Any exit code resolves; after `timeout` (30,000 ms) it rejects. */
  run(
    command: string,
    args?: readonly string[],
    options?: { timeout?: number },
  ): Promise<CommandResult>;
  /** Closes the port and ends the commands, as closing the port or the Eal does. */
  close(): Promise<void>;
  /** Whether its port is closed. */
  readonly closed: boolean;
}

let serial = 0;

/** Whether IPv6 is wanted, and the arguments of the `ip` commands that set the host up. */
function plan(options: unknown): { ipv6: boolean; steps: string[][] } {
  const given = check.options('options', options, ['addresses', 'gateways', 'neighbours']);
  let ipv6 = false;
  const addresses = check.list('addresses', given.addresses ?? [], (name, value) => {
    const { family } = checkPrefix(name, value);
    ipv6 ||= family === 6;
    return ['address', 'add', value as string, 'dev', INTERFACE];
  });
  const gateways = check.list('gateways', given.gateways ?? [], (name, value) => {
    checkAddress(name, value);
    return ['route', 'add', 'default', 'via', value as string, 'dev', INTERFACE];
  });
  const neighbours = Object.entries(check.record('neighbours', given.neighbours ?? {})).map(
    ([address, mac]) => {
      checkAddress('each key of neighbours', address);
      const text = formatMac(checkMac(`neighbours[${check.show(address)}]`, mac));
      return ['neighbour', 'add', address, 'lladdr', text, 'dev', INTERFACE];
    },
  );
  return { ipv6, steps: [['link', 'set', 'lo', 'up'], ...addresses, ...neighbours, ...gateways] };
}

async function setUp(commands: Commands, ...words: string[]): Promise<void> {
  const { code, stderr } = await commands.run(words, TIMEOUT_MS);
  if (code === 0) return;
  const reason = `${check.show(words.join(' '))} failed: ${printable(stderr.trim())}`;
  throw new DpdkError('EINVAL', 'namespaceHost', reason, 'check the options, and run as root');
}

function hostOn(port: Port, mac: string, commands: Commands): NamespaceHost {
  const onPortClose = (): void => {
    if (!port.closed) return;
    portCloseListeners.delete(onPortClose);
    void commands.endAll();
  };
  portCloseListeners.add(onPortClose);
  const close = (): Promise<void> => port.close().then(() => commands.endAll());
  const argument = (name: string, value: unknown): string =>
    value === '' ? value : check.string(name, value);
  return {
    port,
    mac,
    async run(command, args = [], options = {}) {
      const words = [check.string('command', command), ...check.list('args', args, argument)];
      const { timeout = TIMEOUT_MS } = check.options('options', options, ['timeout']);
      if (port.closed) throw closedError('the host', 'run', 'make a new one');
      return commands.run(words, checkTimeout(timeout));
    },
    close,
    get closed() {
      return port.closed;
    },
    [Symbol.asyncDispose]: close,
  };
}

/** Needs root. The TAP is made inside the new namespace, and never appears in the caller's. */
export async function namespaceHost(options: NamespaceHostOptions = {}): Promise<NamespaceHost> {
  const { ipv6, steps } = plan(options);
  Session.require('namespaceHost');
  const name = `net_tap_host${serial++}`;
  const commands = new Commands(native().makeDeviceNamespace(name));
  let port: Port | undefined;
  try {
    // Before there is an interface, so that it sends nothing unasked and its addresses work at once.
    const settings = ipv6 ? ['accept_dad=0', 'router_solicitations=0'] : ['disable_ipv6=1'];
    await setUp(commands, 'sysctl', '-qew', ...settings.map((s) => `net.ipv6.conf.default.${s}`));
    const device = await checkDevice(`${name},iface=${INTERFACE}`, []);
    [port] = (await probe(device)) as [Port];
    await port.start();
    const mac = formatMac(Uint8Array.of(2, 0, 0, 0, 2, port.id));
    await setUp(commands, 'ip', 'link', 'set', INTERFACE, 'address', mac, 'up');
    for (const step of steps) await setUp(commands, 'ip', ...step);
    return hostOn(port, mac, commands);
  } catch (error) {
    await port?.close();
    native().forgetDeviceNamespace(name);
    throw error;
  }
}
