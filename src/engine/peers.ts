import { Flows } from '../model/flows.js';
import type { Sync } from '../model/sync.js';
import type { Registration, Roll } from './ownership/standing.js';

/** Every manifest that exists, for a sync that has to know of the others. */
export class Peers implements Roll {
  readonly flows = new Flows();
  readonly trusts: Roll['trusts'];
  readonly #byId = new Map<string, Registration>();
  readonly #byOwner = new Map<string, Registration[]>();

  constructor(trusts: Roll['trusts']) {
    this.trusts = trusts;
  }

  get(id: string): Registration | undefined {
    return this.#byId.get(id);
  }

  syncs(): Sync[] {
    return [...this.#byId.values()].flatMap(({ sync }) => sync ?? []);
  }

  /** A mark does not say which kind of manifest it names, so there can be two. */
  named(owner: string): readonly Registration[] {
    return this.#byOwner.get(owner) ?? [];
  }

  add(registration: Registration): void {
    const { id, owner, sync } = registration;
    this.#byId.set(id, registration);
    this.#byOwner.set(owner, this.named(owner).concat(registration));
    if (sync) this.flows.add(sync);
  }

  /** False when there was none. */
  remove(id: string): boolean {
    const registration = this.#byId.get(id);
    if (!registration) return false;
    const { owner, sync } = registration;
    const namesakes = this.named(owner).filter((other) => other !== registration);
    if (namesakes.length > 0) this.#byOwner.set(owner, namesakes);
    else this.#byOwner.delete(owner);
    if (sync) this.flows.remove(sync);
    return this.#byId.delete(id);
  }
}
