import { setFlagsFromString } from 'node:v8';

/** For the long-running service. A program that embeds it keeps its own settings. */
export function tuneRuntime(): void {
  // By default the heap may grow to four times what is live, which in a large sweep passes a pod's limit.
  setFlagsFromString('--heap-growing-percent=50');
  // Changes are rare, so by default their code would stay unoptimised for thousands of them. Later versions
  // of V8 have a quicker compiler that steps in early, and no such flag.
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=6000');
}
