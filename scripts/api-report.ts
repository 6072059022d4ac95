// Compares the declarations in dist/ with the report in api/. With --update, rewrites the report.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { ROOT } from './api/package';
import { writeReport } from './api/report';

const REPORT = join(ROOT, 'api/node-dpdk.api.md');

async function main(): Promise<void> {
  const code = await format(writeReport(), {
    parser: 'typescript',
    printWidth: 100,
    singleQuote: true,
  });
  const report = `# The API of node-dpdk

Later releases keep working with programs that use what is listed here. \`npm run api -- --update\`
writes this file from the package's declarations.

\`\`\`ts
${code}\`\`\`
`;
  if (process.argv.includes('--update')) return writeFileSync(REPORT, report);
  if (report === readFileSync(REPORT, 'utf8')) return;
  spawnSync('diff', ['-u', REPORT, '-'], { input: report, stdio: ['pipe', 'inherit', 'inherit'] });
  console.error('The public API has changed. If that is meant, run: npm run api -- --update');
  process.exitCode = 1;
}

void main();
