import type { Coordination } from '../contract.js';

type OnMessage = (message: string) => void;

/** Serves every listener from one subscription, which lasts from the first of them until the store is closed. */
export function fanOut(subscribe: (onMessage: OnMessage) => void): Coordination['listen'] {
  const listeners = new Set<OnMessage>();
  let subscribed = false;
  const tellAll: OnMessage = (message) => {
    for (const listener of listeners) listener(message);
  };
  return (onMessage) => {
    listeners.add(onMessage);
    if (!subscribed) subscribe(tellAll);
    subscribed = true;
    return { stop: async () => void listeners.delete(onMessage) };
  };
}
