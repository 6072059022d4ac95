// Compares the declarations in dist/ with the report in api/. With --update, rewrites the report.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const ROOT = join(__dirname, '..', '..');

// Apart, the two entry points would each list the types that they share.
const entry = join(ROOT, 'out/api-entry.d.ts');
writeFileSync(
  entry,
  `import * as testing from '../dist/testing/index';
  export * from '../dist/index';
  export { testing };`,
);

const ignored = { default: { logLevel: ExtractorLogLevel.None } };
const config = ExtractorConfig.prepare({
  configObjectFullPath: undefined,
  packageJsonFullPath: join(ROOT, 'package.json'),
  configObject: {
    projectFolder: ROOT,
    mainEntryPointFilePath: entry,
    compiler: { overrideTsconfig: { extends: './tsconfig.base.json', files: [entry] } },
    newlineKind: 'lf',
    apiReport: {
      enabled: true,
      reportFileName: 'node-dpdk',
      reportFolder: join(ROOT, 'api'),
      reportTempFolder: join(ROOT, 'out'),
      // A type that is not exported by name still shapes those that are.
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
      extractorMessageReporting: ignored,
      tsdocMessageReporting: ignored,
    },
  },
});

const localBuild = process.argv.includes('--update');
if (!Extractor.invoke(config, { localBuild, printApiReportDiff: true }).succeeded) {
  console.error('The public API has changed. If that is meant, run: npm run api -- --update');
  process.exitCode = 1;
}
