const bySignal = new WeakMap<AbortSignal, Set<() => void>>();

/** What to call when `signal` aborts. One signal serves many calls, and a listener for each is slow. */
export function onAbort(signal: AbortSignal): Set<() => void> {
  const known = bySignal.get(signal);
  if (known) return known;
  const callbacks = new Set<() => void>();
  bySignal.set(signal, callbacks);
  signal.addEventListener('abort', () => {
    for (const callback of callbacks) callback();
  });
  return callbacks;
}
