// `npm run bench`. Results go to stdout as Markdown; progress and warnings go to stderr.
import { useHugepages } from './harness/hugepages';
import { describeMachine, warnIfBusy } from './harness/machine';
import { parseOptions, usage } from './harness/options';
import { printTargets } from './harness/report';
import { findSuites, type Target } from './harness/suite';

async function main(): Promise<void> {
  const suites = await findSuites();
  const { help, hugepages, chosen, settings } = parseOptions(process.argv.slice(2), suites);
  if (help) return console.log(usage(suites));

  if (hugepages) useHugepages();
  await describeMachine(settings);
  const targets: Target[] = [];
  for (const suite of chosen) {
    await warnIfBusy();
    targets.push(...(await suite.run(settings)));
  }
  if (targets.length > 0) printTargets(targets);
}

// Leaving through exit() runs the handlers that stop children and remove scratch files.
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));
process.stdout.on('error', () => process.exit(1));

main().catch((error: Error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
