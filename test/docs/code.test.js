// The code in the README and the manual runs, and prints what its comments say.
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, run } = require('../support/process');
const { pages, read, blocks, programs, needsRoot, useBlocks } = require('./blocks');

const expectToPrint = useBlocks();

test.each(programs.filter((each) => !needsRoot(each)))('%s prints what it says', (_, code) =>
  expectToPrint(code),
);

test.each(blocks('sh').filter(([, code]) => code.startsWith('npm run l3fwd-graph')))(
  '%s runs',
  async (_, code) => {
    const end = await run(['sh', '-c', code]);
    expect(end).toMatchObject({ code: 0, stdout: expect.stringContaining('"mpps"') });
  },
);

test.each(pages)('the links of %s lead somewhere', (page) => {
  const broken = [...read(page).matchAll(/\]\(([^):#]*)(?:#([^)]+))?\)/g)].filter(
    ([, link, anchor]) => {
      const target = link ? path.join(path.dirname(page), link) : page;
      if (!fs.existsSync(path.join(ROOT, target))) return true;
      return (
        anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', '[- ]')}$`, 'im').test(read(target))
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
