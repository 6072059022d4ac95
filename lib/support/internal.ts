/** The key under which a public object keeps what only this library may see. */
export const INTERNAL = Symbol('node-dpdk internal');
