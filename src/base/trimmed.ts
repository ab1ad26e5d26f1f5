/** For a short list that each sync keeps. One that was grown, as by `filter` or `push`, has 16 places to spare. */
export function trimmed<T>(items: readonly T[]): T[] {
  return items.slice();
}
