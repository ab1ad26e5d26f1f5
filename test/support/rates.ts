/**
 * How far the calls were ever ahead of `perSecond`, counting from `startedAt`. Later calls are not compared
 * with each other, so a slow machine can only lower the answer.
 */
export function mostAhead(times, startedAt, perSecond) {
  return Math.max(...times.map((atMs, index) => index + 1 - ((atMs - startedAt) * perSecond) / 1000));
}

/** Gives the list of the times at which the service's calls reach a Vault stand-in. */
export function timeCalls(vault) {
  const times = [];
  vault.intercept = ({ headers }) => void (headers['x-vault-sync'] && times.push(performance.now()));
  return times;
}
