export { checkLeaks, testEal } from './eal';
export { linkedPorts } from './link';

export { arp, icmp, tcp, udp } from './packets';
export type { ArpFields, IcmpFields, TcpFields, UdpFields } from './packets';
export type { FrameInput } from './frames';

export { readPcap } from '../pcap/read';
export type { CapturedPacket } from '../pcap/source';
export { toPcap, writePcap, type PcapInput, type PcapOptions } from './write-pcap';

export { runGraph, type GraphInput, type GraphResult, type RunOptions } from './run-graph';
export { runNode, type NodeResult } from './run-node';
export { runFlows, type FlowsResult, type RunFlowsOptions } from './run-flows';

export { namespaceHost, type NamespaceHost, type NamespaceHostOptions } from './host';
export type { CommandResult } from './commands';
