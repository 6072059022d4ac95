// `npm run soak`. Results go to stdout as Markdown; progress and the cause of a failure to stderr.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { printAccounts, requireFlat } from './report';
import { soak, type Settings } from './soak';

const DEFAULTS: Settings = { seconds: 600, seed: 1 };
const LIMITS: Settings = { seconds: 86_400, seed: 2 ** 32 - 1 };
const PROGRESS_SECONDS = 30;

const USAGE = `Usage: npm run soak -- [options]

Sends traffic through virtual ports while routes, flow rules and graphs change.

Options:
  --seconds N   how long the traffic runs (default ${DEFAULTS.seconds})
  --seed N      chooses the packets and the changes, but not their timing (default ${DEFAULTS.seed})
  --help        show this

The exit status is 1 if a packet is unaccounted for, or memory grows.`;

function parseSetting(name: keyof Settings, text = String(DEFAULTS[name])): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= LIMITS[name]) return Number(text);
  const expected = `a whole number from 1 to ${LIMITS[name]}`;
  throw new RangeError(`--${name} must be ${expected}, got ${JSON.stringify(text)}`);
}

function abort(error: Error): never {
  console.error(`soak: ${error.message}`);
  process.exit(1);
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      seconds: { type: 'string' },
      seed: { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(USAGE);
  const seconds = parseSetting('seconds', values.seconds);
  const seed = parseSetting('seed', values.seed);

  // So that the telemetry socket that is asked for DPDK's heap can only be this process's.
  const folder = (process.env.RUNTIME_DIRECTORY = mkdtempSync(join(tmpdir(), 'soak-')));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

  console.error(`${seconds} seconds with seed ${seed}`);
  const outcome = await soak(
    { seconds, seed },
    {
      abort,
      progress(done, { resident }) {
        if (done % PROGRESS_SECONDS > 0) return;
        console.error(`${done} s: all accounted for, ${(resident / 1024).toFixed(1)} MB resident`);
      },
    },
  );
  printAccounts(outcome);
  requireFlat(outcome.samples);
}

// Leaving through exit() removes the folder.
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));

main().catch(abort);
