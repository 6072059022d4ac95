// The code that a new user meets first prints what its comments say, and the links hold.
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../support/process');
const { pages, read, programs, isQuick, needsRoot, useBlocks } = require('./blocks');

const expectToPrint = useBlocks();

test.each(programs.filter((each) => isQuick(each) && !needsRoot(each)))(
  '%s prints what it says',
  (_, code) => expectToPrint(code),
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
