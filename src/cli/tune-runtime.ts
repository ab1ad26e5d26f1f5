// V8's settings for the long-running service. A program that embeds the service keeps its own.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** 11 is in Node 20, and 13 in Node 24. Flags come and go, so each is set only where it was measured. */
const V8_VERSION = Number.parseInt(process.versions.v8, 10);
const YOUNG_HEAP_BYTES = 12 * 1024 * 1024;

/** Call before the service's modules are loaded. */
export function tuneRuntime(): void {
  // By default the heap may grow to four times what is live, which in a large sweep passes a pod's limit.
  setFlagsFromString('--heap-growing-percent=25');
  // Changes are rare, so by default their code would stay unoptimised for thousands of them.
  if (V8_VERSION === 11) setFlagsFromString('--interrupt-budget=6000');
  // Loading modules would grow the young generation for good.
  if (V8_VERSION === 13) setYoungGrowth(1);
}

/**
 * On a large machine V8 13 lets the young generation reach 128 MB. Request buffers then wait so long to be
 * freed that ingest takes twice the memory and time. Its size cannot be set in a running process; its growth can.
 */
export function boundYoungHeap(): void {
  if (V8_VERSION !== 13) return;
  let current = 1;
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
    const wanted = young && young.space_size < YOUNG_HEAP_BYTES ? 2 : 1;
    if (wanted !== current) setYoungGrowth(wanted);
    current = wanted;
  }).observe({ entryTypes: ['gc'] });
}

function setYoungGrowth(factor: number): void {
  setFlagsFromString(`--semi-space-growth-factor=${factor}`);
}
