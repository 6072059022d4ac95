// Loads a script's module on an lcore.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';

const TYPESCRIPT = /\.[cm]?ts$/;

type Exports = { default?: Exports } | undefined;
/** Runs synchronous code of the user's under a time limit. */
export type Guard = <T>(work: () => T) => T;

const latest = new Map<string, { version: string; exports?: Exports }>();

/** The TypeScript file that a relative import means: './x.js', './x.ts' or './x'. */
function findTypeScript(from: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(from), specifier);
  return [path.replace(/\.([cm]?)js$/, '.$1ts'), `${path}.ts`, `${path}/index.ts`].find(
    (file) => TYPESCRIPT.test(file) && existsSync(file),
  );
}

/** Strips types and runs the file as CommonJS, which works alike on every Node and needs no hook. */
function loadTypeScript(path: string, loaded: Map<string, { exports: Exports }>): Exports {
  const known = loaded.get(path);
  if (known) return known.exports;
  const { transform } = createRequire(__filename)('sucrase') as typeof import('sucrase');
  const { code } = transform(readFileSync(path, 'utf8').replace(/^\ufeff/, ''), {
    filePath: path,
    transforms: ['typescript', 'imports'],
    disableESTransforms: true,
  });
  const module = { exports: {} };
  loaded.set(path, module);
  const native = createRequire(path);
  const require = (specifier: string): unknown => {
    const file = findTypeScript(path, specifier);
    return file ? loadTypeScript(file, loaded) : native(specifier);
  };
  const scope = {
    module,
    exports: module.exports,
    require,
    __filename: path,
    __dirname: dirname(path),
  };
  const run = compileFunction(code, Object.keys(scope), { filename: path }) as (
    ...values: unknown[]
  ) => void;
  run(...Object.values(scope));
  return module.exports;
}

let failedImports = 0;

/** Node remembers a failure by its URL, so a later attempt needs another. */
async function importVersion(path: string, version: string): Promise<Exports> {
  const url = `${pathToFileURL(path).href}?version=${version}.${failedImports}`;
  try {
    return (await import(url)) as Exports;
  } catch (error) {
    failedImports++;
    throw error;
  }
}

/** The default export. A file is evaluated again only when `version`, a hash of it, has changed. */
export async function loadDefault(path: string, version: string, guard: Guard): Promise<unknown> {
  let entry = latest.get(path);
  if (entry?.version !== version) {
    latest.set(path, (entry = { version }));
    delete require.cache[path];
  }
  entry.exports ??= TYPESCRIPT.test(path)
    ? guard(() => loadTypeScript(path, new Map()))
    : await importVersion(path, version);
  // CommonJS compiled from an ES module has its default one level down.
  const outer = entry.exports?.default ?? entry.exports;
  return outer?.default ?? outer;
}
