// The stateful node: it finds or opens each packet's flow, and rewrites the packet.
import { addressBytes, defineNode } from 'node-dpdk';
import type { Edge, Packet, TcpHeader } from 'node-dpdk';
import { sweepsIn } from './expiry';
import { Field, Flows, KEY_SIZE, NO_PORT, publicPortOf, RECORD_SIZE, TABLE_FULL } from './flows';
import type { FlowTable } from './flows';
import { SOURCE_MAC, type Sides } from './screen';

/** How many seconds a flow may idle. */
export interface Timeouts {
  established: number;
  other: number;
}

const MAX_BURST = 256;

/** What a TCP flow has seen, as bits. */
const [ANSWER, FIN_OUT, FIN_IN, RESET] = [1, 2, 4, 8];
const isOpening = (tcp: TcpHeader): boolean => tcp.syn && !tcp.ack && !tcp.rst;
const isEstablished = (seen: number): boolean =>
  seen === ANSWER || seen === (ANSWER | FIN_OUT) || seen === (ANSWER | FIN_IN);

function track(seen: number, tcp: TcpHeader, outbound: boolean): number {
  if (outbound && isOpening(tcp)) return 0;
  // Sequence numbers are not checked, so a reset counts only until the connection goes on.
  if (tcp.rst) return seen | RESET;
  const fin = outbound ? FIN_OUT : FIN_IN;
  return (seen & ~RESET) | (outbound ? 0 : ANSWER) | (tcp.fin ? fin : 0);
}

export default defineNode({
  edges: ['forward', 'noMapping', 'tableFull', 'noPort'],
  counters: ['flows', 'outbound', 'inbound', 'wrongLcore'],
  options: (given: Sides & { table: FlowTable; timeouts: Timeouts }) => given,

  setup({ edges, counters, lcore, options: { lan, wan, table, timeouts } }) {
    const flows = new Flows(table);
    const { hash, records, publicAddress } = table;
    const [lanMac, wanMac] = [addressBytes(lan.mac), addressBytes(wan.mac)];
    const gateway = addressBytes(wan.gateway);
    const [longLife, shortLife] = [sweepsIn(timeouts.established), sweepsIn(timeouts.other)];
    const found = new Float64Array(MAX_BURST);
    const key = Buffer.alloc(KEY_SIZE);

    function keepAlive(flow: number, tcp: TcpHeader | undefined, outbound: boolean): void {
      const at = flow * RECORD_SIZE + Field.tcp;
      if (tcp) records.setUint8(at, track(records.getUint8(at), tcp, outbound));
      flows.refresh(flow, isEstablished(records.getUint8(at)) ? longLife : shortLife);
    }

    function sendOut(packet: Packet, flow: number): Edge {
      const { eth, ipv4, tcp } = packet;
      // Replies go to the MAC address that the host last used, so the NAT never asks for one.
      const macAt = flow * RECORD_SIZE + Field.hostMac;
      for (let i = 0; i < 6; i++) records.setUint8(macAt + i, packet.getUint8(SOURCE_MAC + i));
      keepAlive(flow, tcp, true);
      eth?.setDst(gateway);
      eth?.setSrc(wanMac);
      ipv4?.rewriteSrc(publicAddress);
      ipv4?.rewriteTtl(ipv4.ttl - 1);
      (tcp ?? packet.udp)?.rewriteSrcPort(publicPortOf(flow));
      packet.outputPort = wan.port;
      counters.outbound.add();
      return edges.forward;
    }

    function sendIn(packet: Packet, flow: number): Edge {
      const { eth, ipv4, tcp } = packet;
      const at = flow * RECORD_SIZE;
      if (records.getUint8(at + Field.lcore) !== lcore) counters.wrongLcore.add();
      keepAlive(flow, tcp, false);
      for (let i = 0; i < 6; i++) packet.setUint8(i, records.getUint8(at + Field.hostMac + i));
      eth?.setSrc(lanMac);
      ipv4?.rewriteDst(records.getUint32(at + Field.host));
      ipv4?.rewriteTtl(ipv4.ttl - 1);
      (tcp ?? packet.udp)?.rewriteDstPort(records.getUint16(at + Field.hostPort));
      packet.outputPort = lan.port;
      counters.inbound.add();
      return edges.forward;
    }

    function sendFirst(packet: Packet): Edge {
      packet.fiveTuple(key);
      // An earlier packet of this burst may have opened the flow since the lookup.
      const known = hash.get(key);
      if (known !== undefined) return sendOut(packet, known);
      if (packet.tcp && !isOpening(packet.tcp)) return edges.noMapping;
      const flow = flows.open(key, packet.rssHash ?? 0, shortLife);
      if (flow === TABLE_FULL) return edges.tableFull;
      if (flow === NO_PORT) return edges.noPort;
      records.setUint8(flow * RECORD_SIZE + Field.lcore, lcore);
      counters.flows.add();
      return sendOut(packet, flow);
    }

    function translate(packet: Packet, flow: number): Edge {
      const outbound = packet.inputPort === lan.port;
      if (flow < 0) return outbound ? sendFirst(packet) : edges.noMapping;
      return outbound ? sendOut(packet, flow) : sendIn(packet, flow);
    }

    return {
      burst(burst) {
        burst.lookup(hash, found);
        for (let i = 0; i < burst.length; i++) {
          const packet = burst.at(i);
          packet.send(translate(packet, found[i] ?? -1));
        }
      },
    };
  },
});
