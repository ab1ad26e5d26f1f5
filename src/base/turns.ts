/**
 * Resolves once the HTTP calls begun in this turn of the event loop have been written, which undici does at
 * its end. Work put off until then is done while the other side is answering.
 */
export function afterCallsLeave(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}

let turnEnded: Promise<void> | undefined;

/** One promise for all who ask in this turn of the event loop, so that they go on together. */
export function endOfTurn(): Promise<void> {
  turnEnded ??= new Promise((resolve) =>
    setImmediate(() => {
      turnEnded = undefined;
      resolve();
    }),
  );
  return turnEnded;
}
