// The pages of the manual, and the blocks of code in them.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { useScratch } = require('../support/files');
const { ROOT, run } = require('../support/process');

const pages = ['README.md', ...fs.readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)];
const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');

function blocks(language) {
  const fenced = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return pages.flatMap((page) =>
    [...read(page).matchAll(fenced)].map(([, code], n) => [`${page}, block ${n + 1}`, code]),
  );
}

// A block that starts with a file's name is a module, which the other blocks can load.
const nameOf = (code) => code.match(/^\/\/ ([\w-]+\.ts)\n/)?.[1];
const programs = blocks('ts').filter(([, code]) => !nameOf(code));

/** Each block takes a process, so the system tier runs those of the other pages. */
const isQuick = ([name]) => /^(README|docs\/getting-started)/.test(name);
const needsRoot = ([, code]) => code.startsWith('// Needs root.');

/** Returns a function that runs a block beside the modules, and expects what its comments say. */
function useBlocks() {
  const file = useScratch();
  beforeAll(() => {
    for (const [, code] of blocks('ts')) if (nameOf(code)) file(nameOf(code), code);
    fs.mkdirSync(file('node_modules'));
    fs.symlinkSync(ROOT, file('node_modules/node-dpdk'));
  });

  return async (code, prefix = []) => {
    const { outputText } = ts.transpileModule(code, {
      compilerOptions: { target: 'ES2022', module: 'ES2022' },
    });
    const stdout = [...code.matchAll(/\/\/ => (.*\n)/g)].map(([, line]) => line).join('');
    const end = await run([...prefix, process.execPath, '--input-type=module', '-e', outputText], {
      cwd: file(''),
    });
    expect(end).toMatchObject({ code: 0, stdout });
  };
}

module.exports = { pages, read, blocks, nameOf, programs, isQuick, needsRoot, useBlocks };
