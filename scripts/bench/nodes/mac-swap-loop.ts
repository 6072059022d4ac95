import { defineLoop } from 'node-dpdk';

export default defineLoop({
  setup:
    ({ rx, tx }) =>
    () => {
      for (let port = 0; port < rx.length; port++) {
        const burst = rx[port]?.rxBurst();
        if (!burst) continue;
        for (let i = 0; i < burst.length; i++) burst.at(i).eth?.swapAddresses();
        tx[1 - port]?.txBurst(burst);
      }
    },
});
