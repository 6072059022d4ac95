import { classify } from './classify';
import { drop } from './drop';
import { generator } from './generator';
import { dequeue, enqueue } from './rings';
import { route } from './route';
import { rss } from './rss';
import { rx } from './rx';
import { script } from './script';
import { stock } from './stock';
import { switchOn } from './switch';
import { tx } from './tx';

export const graphNodes = {
  rx,
  tx,
  drop,
  switch: switchOn,
  classify,
  route,
  generator,
  script,
  enqueue,
  dequeue,
  rss,
  stock,
};
