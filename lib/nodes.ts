import { graphNodes } from './graph/nodes';
import { fromLinux, linuxRoute, toLinux } from './linux/nodes';

/** The kinds of node that a `Graph` is made of. */
export const nodes = Object.freeze({ ...graphNodes, linuxRoute, toLinux, fromLinux });
