const path = require('node:path');
const ts = require('typescript');
const { ROOT } = require('./process');

const { options } = ts.convertCompilerOptionsFromJson(
  require('../../tsconfig.base.json').compilerOptions,
  ROOT,
);

/**
 * Type-checks modules, given by file name, as if they lay in the package's root. Returns the
 * messages by the same names; the package's declarations are checked too.
 */
function typeErrorsByFile(sources, overrides) {
  const files = new Map(
    Object.entries(sources).map(([name, code]) => [path.join(ROOT, name), code]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name) ?? ts.sys.readFile(name);
  host.fileExists = (name) => files.has(name) || ts.sys.fileExists(name);
  const program = ts.createProgram(
    [...files.keys()],
    { ...options, skipLibCheck: false, ...overrides },
    host,
  );
  const messages = (file) =>
    [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'),
    );
  return Object.fromEntries(
    program
      .getSourceFiles()
      .filter(({ fileName }) => !fileName.includes('node_modules'))
      .map((file) => [path.relative(ROOT, file.fileName), messages(file)]),
  );
}

/** All the messages for a list of ES modules. */
function typeErrors(sources) {
  const named = Object.fromEntries(sources.map((code, n) => [`snippet${n}.mts`, code]));
  return Object.values(typeErrorsByFile(named)).flat();
}

module.exports = { typeErrors, typeErrorsByFile };
