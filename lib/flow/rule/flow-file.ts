// testpmd's command files (--cmdline-file), as far as they concern flows.
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import * as check from '../../support/check';
import { printable } from '../../support/errors';
import { unreadableRules } from '../../support/rule-file-error';
import { noSettings } from './codec';
import { type CommandLine, commandLines } from './command-lines';
import { type FlowRule, fromPacked } from './flow-rule';
import { distance } from './nearest';
import { parseRule, parseSet, readPort, SET_COMMANDS } from './parse';
import { Scanner, Words } from './scanner';
import { boolean, nextInteger } from './text-values';
import { Writer } from './writer';

/** What is left when all of a command file has run. */
export interface FlowFile {
  /** Created and not destroyed, in the file's order. Lines count from 1. */
  rules: { port: number; line: number; rule: FlowRule }[];
  /** The ports left in isolated mode. */
  isolated: number[];
  /** The commands that have no effect on flows. */
  skipped: { line: number; text: string }[];
}

type Created = FlowFile['rules'][number];

/** The words that testpmd's commands start with. Anything else could be a misspelt rule. */
const COMMANDS = Words.of(
  ...`flow set add bpf-load bpf-unload clear config create csum ddp del delete device disable dump
  dump_devargs dump_lcores dump_log_types dump_memzone dump_mempool dump_physmem dump_ring
  dump_socket_mem dump_struct_sizes dump_trace enable flow_director_filter flow_director_flex_payload
  flow_director_mask get help load mac_addr mcast_addr mlx5 port ptype queue quit read remove reset
  resume rx_vlan rx_vxlan_port show sleep start stop suspend tso tunnel_tso tx_vlan vlan
  write`.split(/\s+/),
);
const FLOW_COMMANDS = Words.of('create', 'validate', 'destroy', 'flush', 'isolate');
/** They only show something, unless `aged` is told to destroy. */
const SHOWS = /^\s*flow\s+(list|query|dump|aged(?!\s+\S+\s+destroy))(\s|$)/;
const OTHER_FLOW_COMMANDS = `aged tunnel info configure pattern_template
  actions_template template_table queue push pull indirect_action flex_item flex_pattern group hash
  update`.split(/\s+/);
/** testpmd's answers, in a saved session. The rule's number reads as a comment. */
const ANSWER = /^\s*Flow rule( validated)?$/;

class Session {
  readonly isolated = new Set<number>();
  readonly skipped: FlowFile['skipped'] = [];
  readonly rules = new Set<Created>();
  /** Each port's rules by testpmd's number, which is one more than the highest in use. */
  private readonly ports = new Map<number, (Created | undefined)[]>();
  private readonly settings = noSettings();
  private readonly out = new Writer();

  constructor(private readonly path: string) {}

  run({ line, text }: CommandLine): void {
    if (ANSWER.test(text)) return;
    const scanner = new Scanner(text, this.path, line);
    const command = scanner.choose(COMMANDS, 'a testpmd command');
    if (command === 'load') {
      throw scanner.error(
        SyntaxError,
        "'load' is not supported here; put that file's commands in its place",
      );
    }
    if (command === 'flow' && !SHOWS.test(text)) this.flow(scanner, line);
    else if (command === 'set' && concernsFlows(scanner)) parseSet(scanner, this.settings);
    else return void this.skipped.push({ line, text: text.trim().replace(/\s+/g, ' ') });
    scanner.expectEnd();
  }

  private flow(scanner: Scanner, line: number): void {
    if (OTHER_FLOW_COMMANDS.includes(scanner.peek())) {
      scanner.next();
      const name = scanner.is('aged') ? 'aged destroy' : scanner.token;
      const reason = `'flow ${name}' is not supported here, only ${FLOW_COMMANDS.all.join(', ')}`;
      throw scanner.error(SyntaxError, reason);
    }
    const command = scanner.choose(FLOW_COMMANDS);
    const port = readPort(scanner);
    const numbered = this.ports.get(port) ?? [];
    this.ports.set(port, numbered);
    if (command === 'isolate') {
      scanner.next();
      this.isolated[boolean(scanner, command) ? 'add' : 'delete'](port);
    } else if (command === 'flush') {
      this.destroy(numbered, numbered.keys());
    } else if (command === 'destroy') {
      this.destroy(numbered, ruleNumbers(scanner));
    } else {
      this.out.rewind(0);
      scanner.next();
      parseRule(scanner, this.out, this.settings);
      if (command === 'validate') return;
      const created = { port, line, rule: fromPacked(this.out.written()) };
      numbered.push(created);
      this.rules.add(created);
    }
  }

  /** Like testpmd, it passes over numbers that are not in use. */
  private destroy(numbered: (Created | undefined)[], numbers: Iterable<number>): void {
    for (const number of numbers) {
      if (this.rules.delete(numbered[number] as Created)) numbered[number] = undefined;
    }
    while (numbered.length > 0 && !numbered.at(-1)) numbered.pop();
  }
}

/** Also true for a near miss, which if skipped would leave a later rule with the wrong headers. */
function concernsFlows(scanner: Scanner): boolean {
  const word = scanner.peek().slice(0, 64).toLowerCase();
  return SET_COMMANDS.all.some((command) => distance(word, command) <= 2);
}

function* ruleNumbers(scanner: Scanner): Generator<number> {
  do {
    scanner.expect('rule');
    yield nextInteger(scanner, 'the rule', 0xffffffff);
  } while (scanner.peek() !== '');
}

/** Loads a testpmd command file. An error in it names the file, the line and the column. */
export async function readFlowFile(path: string | URL): Promise<FlowFile> {
  const file = path instanceof URL ? fileURLToPath(path) : check.string('path', path);
  const name = printable(file);
  const session = new Session(name);
  const contents = await readFile(file).catch((error: unknown) => {
    throw unreadableRules('readFlowFile', file, error);
  });
  for (const command of commandLines(name, contents)) session.run(command);
  return {
    rules: [...session.rules],
    isolated: [...session.isolated].sort((a, b) => a - b),
    skipped: session.skipped,
  };
}
