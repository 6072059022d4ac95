/** What a rule's `count` action has seen. */
export interface FlowCount {
  /** Packets that matched. */
  hits: number;
  /** The bytes of those packets. */
  bytes: number;
}

/** Packets that the software engine took out of a port's traffic. */
export interface FlowStats {
  /** By a drop action. */
  dropped: number;
  /** For matching no rule on an isolated port. */
  isolated: number;
  /** As the queue or port that they were sent to had no room. */
  missed: number;
  /** As an action could not be taken, such as for lack of headroom. */
  failed: number;
}
