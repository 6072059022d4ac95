// One run of the compiler for all the code that the files named *.types.js give it.
const path = require('node:path');
const ts = require('typescript');
const { ROOT } = require('./process');

const { options } = ts.convertCompilerOptionsFromJson(
  { ...require('../../tsconfig.base.json').compilerOptions, skipLibCheck: false },
  ROOT,
);
// `strict` alone, as this project's extra check refuses `const [lan, wan] = eal.ports`.
const plainStrict = { ...options, noUncheckedIndexedAccess: false };

const sources = new Map();
const parsed = new Map();
const host = ts.createCompilerHost(options);
const { getSourceFile } = host;
host.readFile = (name) => sources.get(name) ?? ts.sys.readFile(name);
host.fileExists = (name) => sources.has(name) || ts.sys.fileExists(name);
host.directoryExists = undefined;
host.getSourceFile = (name, ...rest) =>
  parsed.get(name) ?? parsed.set(name, getSourceFile(name, ...rest)).get(name);

const programs = new Map();
function programWith(settings) {
  if (programs.get(settings)?.getRootFileNames().length !== sources.size)
    programs.set(settings, ts.createProgram([...sources.keys()], settings, host));
  return programs.get(settings);
}

const messagesOf = (program, file) =>
  [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'),
  );

/**
 * Adds modules to the check, as if they lay in a folder of the package. Give them by file name, or
 * as a list of ES modules, and outside any test. The function that it returns gives the compiler's
 * messages for each, by the same names or in the same order.
 */
function typeCheck(modules, { onlyStrict = false } = {}) {
  const isList = Array.isArray(modules);
  const folder = path.join(ROOT, `checked${sources.size}`);
  const pathOf = (name) => path.join(folder, isList ? `${name}.mts` : name);
  for (const [name, code] of Object.entries(modules)) sources.set(pathOf(name), code);
  return () => {
    const program = programWith(onlyStrict ? plainStrict : options);
    const names = Object.keys(modules);
    const messages = names.map((name) => messagesOf(program, program.getSourceFile(pathOf(name))));
    return isList ? messages : Object.fromEntries(names.map((name, n) => [name, messages[n]]));
  };
}

/** The messages for each of the package's own declaration files that the modules reach. */
function declarationErrors() {
  const program = programWith(options);
  const ours = program
    .getSourceFiles()
    .filter(({ fileName }) => fileName.startsWith(`${ROOT}/dist/`));
  return ours.map((file) => messagesOf(program, file));
}

/** For tests that ask the compiler about types. Call it inside a test. */
const checkedProgram = () => programWith(options);

module.exports = { typeCheck, declarationErrors, checkedProgram };
