/** What `proxy.stats()` gives. */
export interface InterfaceProxyStats {
  /** Times that Linux had more to say than the socket's buffer held. */
  overflows: number;
  /** Dumps of one kind of object. There are five at the start. */
  dumps: number;
}

/** What `mirror.stats()` gives. */
export interface RouteMirrorStats {
  /** IPv4 prefixes. */
  ipv4: number;
  /** IPv6 prefixes. */
  ipv6: number;
  /** Entries in the neighbour table. */
  neighbours: number;
  /** Prefixes that wait for room. */
  leftOut: number;
  /** Prefixes whose packets go to Linux, as the mirror cannot follow their route. */
  unsupported: number;
  /** Bytes set aside for the FIBs, which do not count towards the EAL's `memory`. */
  memory: number;
}
