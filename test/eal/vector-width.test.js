// Drivers see DPDK's default width of vectors, while tables take the widest code that the CPU has.
const { execFileSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { useScratch } = require('../support/files');
const { SANITIZED, inProcess } = require('../support/process');

const file = useScratch();
const flags = readFileSync('/proc/cpuinfo', 'utf8').split(/\s+/);
const hasAvx512 = ['avx512f', 'avx512dq', 'avx512bw'].every((flag) => flags.includes(flag));

/** Tells what a driver would be told at the end. */
const WITNESS = `
#include <stdio.h>
unsigned short rte_vect_get_max_simd_bitwidth(void);
__attribute__((destructor)) static void tell(void) {
  fprintf(stderr, "%d bits", rte_vect_get_max_simd_bitwidth());
}`;

beforeAll(() => {
  const source = file('witness.c', WITNESS);
  execFileSync('gcc', ['-shared', '-fPIC', source, '-o', file('witness.so'), '-lrte_eal']);
});

test.each([
  [[], process.arch === 'x64' ? 256 : 128, hasAvx512],
  [['--force-max-simd-bitwidth=512'], 512, hasAvx512],
  [['--force-max-simd-bitwidth=256'], 256, false],
])('with %j, drivers get %i bits', async (more, bits, vectorised) => {
  async function main({ Eal, FlowClassifier, RouteTable }, argv) {
    const eal = await Eal.init(argv);
    const [port] = eal.ports;
    const routes = new RouteTable();
    routes.add('10.0.0.0/8', { port, mac: port.mac });
    await new FlowClassifier().add([{ dstPort: 80 }]);
    const stats = routes.stats();
    await eal.close();
    return stats.vectorised;
  }
  const argv = ['--vdev=net_null0', ...more];
  const env = {
    ...process.env,
    LD_PRELOAD: `${process.env.LD_PRELOAD ?? ''} ${file('witness.so')}`,
  };
  if (SANITIZED) env.ASAN_OPTIONS += ':verify_asan_link_order=0';
  expect(await inProcess(main, argv, { env, stderr: new RegExp(`^${bits} bits$`) })).toBe(
    vectorised,
  );
});
