import { type FieldPath, isError, type Problem } from '../base/documents/problem.js';
import { isRecord } from '../base/documents/schema-check.js';
import { FieldError } from '../base/errors.js';
import type { Config } from '../config/schema.js';
import type { Cluster } from '../kubernetes/cluster.js';
import type { Access } from '../model/access.js';
import type { Destination, Driver, DriverContext } from '../model/driver.js';
import type { VaultConnection } from '../vault/connect.js';
import { tokenIssuer } from '../vault/identity-token.js';
import { confineDestination } from './policy/confine.js';
import type { Policy } from './policy/policy.js';
import type { Use } from './policy/use.js';
import { type Identity, ownerName } from './resource.js';

/** What compiling needs from the service. None of it is called until a sync runs. */
export interface CompileEnvironment {
  readonly config: Config;
  readonly drivers: readonly Driver[];
  readonly shared: DriverContext['shared'];
  readonly cluster: Cluster;
  accessFor(namespace: string): Access;
  /** Undefined for a namespace whose manifests may do anything. */
  policyFor(namespace: string): Policy | undefined;
}

/** Options with the config's defaults filled in. */
export interface Defaulted {
  readonly options: Record<string, unknown>;
  readonly origins: Pick<Use, 'fromManifest' | 'fromConfig'>;
}

/** The state of compiling one manifest: what is wrong with it so far, and what it will use. */
export class Compilation {
  readonly environment: CompileEnvironment;
  readonly identity: Identity;
  readonly problems: Problem[] = [];
  /** For policy to judge. */
  readonly uses: Use[] = [];
  #base: Omit<DriverContext, 'warn'>;

  constructor(
    environment: CompileEnvironment,
    identity: Identity,
    context: Pick<DriverContext, 'templateEngine' | 'sourceNamespace' | 'ownerReference'>,
  ) {
    this.environment = environment;
    this.identity = identity;
    const access = environment.accessFor(identity.namespace);
    this.#base = { owner: ownerName(identity), access, shared: environment.shared, ...context };
  }

  get failed(): boolean {
    return this.problems.some(isError);
  }

  /** Runs one step, and lays a FieldError at its place, so that one fault does not hide the next. */
  at<T>(place: FieldPath, step: (context: DriverContext) => T): T | undefined {
    try {
      return step({ warn: (field, message) => this.warn([...place, field], message), ...this.#base });
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      this.problems.push({ severity: 'error', field: [...place, ...error.field], message: error.message });
      return undefined;
    }
  }

  /** Lets the destinations that are compiled after this log in with the source's identity tokens. */
  readsFrom(connection: VaultConnection): void {
    this.#base = { ...this.#base, access: { sourceVault: tokenIssuer(connection), ...this.#base.access } };
  }

  /** Notes what a destination uses, and gives it back held to the namespace's rules. */
  useDestination(destination: Destination, use: Use): Destination {
    this.uses.push(use);
    const policy = this.environment.policyFor(this.identity.namespace);
    return policy ? confineDestination(destination, (name) => policy.nameRefusal(use, name)) : destination;
  }

  warn(field: FieldPath, message: string): void {
    const said = this.problems.some(
      (other) => other.message === message && other.field.join() === field.join(),
    );
    if (!said) this.problems.push({ severity: 'warning', field, message });
  }
}

/** Fills in what a manifest leaves out or leaves empty. Giving one of `alternatives` keeps out the others. */
export function withDefaults(
  given: object,
  defaults: unknown,
  alternatives: readonly string[] = [],
): Defaulted {
  const isSet = ([, value]: [string, unknown]): boolean => value !== '' && value !== undefined;
  const own = Object.fromEntries(Object.entries(given).filter(isSet));
  const choseLogin = alternatives.some((field) => field in own);
  const filled = Object.entries(isRecord(defaults) ? defaults : {})
    .filter(isSet)
    .filter(([field]) => !(field in own) && !(choseLogin && alternatives.includes(field)));
  return {
    options: { ...Object.fromEntries(filled), ...own },
    origins: { fromManifest: new Set(Object.keys(own)), fromConfig: new Set(filled.map(([field]) => field)) },
  };
}
