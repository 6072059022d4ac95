// Every subcommand with its options, from which parsing and help both follow.
import { optionsOf, type Command } from './arguments';

const PROGRAM = {
  pid: { short: 'p', value: 'PID', help: 'The program, if several are running' },
  socket: { value: 'PATH', help: 'The program by its socket, if pids are not unique' },
};
const GRAPH = { short: 'g', value: 'NAME', help: 'The graph, if several are running' };
const FILTER = 'FILTER is in the language of tcpdump; see man pcap-filter.';

const TABLE: Record<string, Command> = {
  doctor: {
    summary: 'Check this machine for DPDK, and say how to mend each lack',
    details: 'It changes nothing.',
    options: { json: { help: 'Print the findings as JSON' } },
    run: async (given) => (await import('./doctor.js')).doctorCommand({ json: given.flag('json') }),
  },
  list: {
    summary: 'List the running programs',
    options: { json: { help: 'Print them as JSON' } },
    run: async (given) => (await import('./programs.js')).listCommand(given),
  },
  top: {
    summary: 'Show live rates of ports, lcores, nodes, drops, pools and flows',
    details: 'In a terminal it fits the window, and q quits. Elsewhere it prints every row.',
    options: {
      interval: { short: 'i', value: 'SECONDS', help: 'Between readings, from 0.05. Default 1' },
      count: { short: 'c', value: 'N', help: 'End after N readings' },
      json: { help: 'Print a line of JSON for each reading' },
      ...PROGRAM,
    },
    run: async (given) => (await import('./top/command.js')).topCommand(given),
  },
  trace: {
    summary: 'Follow the next packets through every node of a graph',
    details: FILTER,
    takesFilter: true,
    options: {
      count: { short: 'c', value: 'N', help: 'Packets to follow, up to 1000. Default 10' },
      node: { short: 'n', value: 'NAME', help: 'Pick them as they leave this node' },
      graph: GRAPH,
      json: { help: 'Print a line of JSON for each packet' },
      ...PROGRAM,
    },
    run: async (given) => (await import('./trace.js')).traceCommand(given),
  },
  capture: {
    summary: "Write the packets of a port or of a graph's edge as pcapng",
    details: `${FILTER}\nWithout -w it writes to standard output: node-dpdk capture -i 0 | tshark -r -`,
    takesFilter: true,
    options: {
      port: { short: 'i', value: 'PORT', help: 'Its id or name, if there are several' },
      direction: { short: 'Q', value: 'WAY', help: 'For a port: rx, tx or both (the default)' },
      node: { short: 'n', value: 'NAME', help: 'Capture what leaves this node, and not a port' },
      edge: { short: 'e', value: 'LABEL', help: 'Only by this edge of the node' },
      graph: GRAPH,
      write: { short: 'w', value: 'FILE', help: 'The file, which gets mode 600' },
      count: { short: 'c', value: 'N', help: 'End after N packets' },
      'snap-length': { short: 's', value: 'N', help: 'The most bytes kept of a packet' },
      json: { help: 'Print the summary as JSON, and no other notes' },
      ...PROGRAM,
    },
    run: async (given) => (await import('./capture.js')).captureCommand(given),
  },
  graph: {
    summary: 'Print a picture of a graph with its counters',
    options: {
      format: { short: 'f', value: 'FORMAT', help: 'dot (the default) or mermaid' },
      graph: GRAPH,
      json: { help: 'Print its nodes, edges and counters as JSON' },
      ...PROGRAM,
    },
    run: async (given) => (await import('./readouts.js')).graphCommand(given),
  },
  metrics: {
    summary: 'Print every counter as OpenMetrics text',
    options: { json: { help: 'Print them as JSON' }, ...PROGRAM },
    run: async (given) => (await import('./readouts.js')).metricsCommand(given),
  },
};

export const COMMANDS = new Map(Object.entries(TABLE));

function twoColumns(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join('');
}

export function overview(): string {
  return `Usage: node-dpdk COMMAND [OPTION]...
       node-dpdk COMMAND --help
       node-dpdk --version

${twoColumns([...COMMANDS].map(([name, { summary }]) => [name, summary]))}
Exit codes: 0 done, 1 failed, 2 wrong arguments, 3 no program or several.
`;
}

export function helpOf(name: string, command: Command): string {
  const rows = optionsOf(command).map(([option, { short, value, help }]): [string, string] => [
    `${short ? `-${short},` : '   '} --${option} ${value ?? ''}`,
    help,
  ]);
  return `Usage: node-dpdk ${name} [OPTION]...${command.takesFilter ? ' [FILTER]' : ''}

${command.summary}.${command.details ? `\n${command.details}` : ''}

${twoColumns(rows)}`;
}
