// A driver reads, writes and removes. Ownership, change detection, merging, dry run, retries and rate
// limits are the engine's. Every failure is a SyncError, and a driver never retries on a timer itself.
import type { z } from 'zod';
import type { SyncError } from '../base/errors.js';
import type { RateLimiter } from '../base/rates/rate-limiter.js';
import type { Fields, Value } from '../base/value.js';
import type { Access, Need } from './access.js';
import type { SecretTraits } from './source.js';
import type { TemplateEngine } from './template.js';

export interface Driver<Options = unknown> {
  /** Its key in `spec.dest[]` and under `stores`. */
  readonly kind: string;
  /** A strict object of described, optional fields with no defaults, since `stores` may fill any of them. */
  readonly schema: z.ZodType<Options> & Pick<z.ZodObject, 'shape'>;
  /** Fields that only `stores.<kind>` may set. They reach `create` among the options. */
  readonly configOnlyFields?: readonly string[];
  /** Top-level fields that may hold a credential. They are masked wherever a manifest is shown. */
  readonly credentialFields: readonly string[];
  /** Fields that each choose a way to log in. A manifest that sets one takes none of them from `stores`. */
  readonly alternativeLogins?: readonly string[];
  /**
   * Makes no call and loads no SDK, so `vss validate` can use it. `options` has the `stores` defaults merged
   * in and empty strings removed. Throws a FieldError for options that cannot work.
   */
  create(options: Options, context: DriverContext): Destination;
}

export interface DriverContext {
  /** The sync, as `namespace/name`, for destinations that mark what they hold. */
  readonly owner: string;
  /** Set when the manifest is a cluster resource whose copies are to go with it. */
  readonly ownerReference?: { apiVersion: string; kind: string; name: string; uid: string } | undefined;
  readonly access: Access;
  readonly templateEngine: TemplateEngine;
  /** The source's Vault namespace. */
  readonly sourceNamespace: string;
  /** One instance per `key` for the life of the service: SDK clients, logins. Closed at shutdown. */
  shared<T>(key: string, make: () => T, close?: (instance: T) => unknown): T;
  warn(field: string, message: string): void;
}

/** A secret's keys, or the output of a `transforms.template` that is not a JSON object. */
export type Payload =
  | {
      readonly kind: 'fields';
      readonly fields: Fields;
      readonly traits?: SecretTraits | undefined;
      /** For a destination that `copiesMetadata`. It is no part of the value. */
      readonly customMetadata?: Readonly<Record<string, string>> | undefined;
    }
  | { readonly kind: 'raw'; readonly bytes: Buffer };

export interface Naming {
  /** The option that holds the name, for messages. */
  readonly field: string;
  /** The name as the manifest has it, with any `$1`. */
  readonly template: string;
  /** Whether a plain name may be extended by the rest of the source path. */
  readonly nests: boolean;
  /** Extends a plain name, where joining with `/` at its end would be wrong. */
  append?(name: string, rest: string): string;
  /** Applied to text from the source path before it goes into the name. May throw `InvalidValue`. */
  escape?(text: string): string;
  /** The destination's spelling of a finished name, such as `-` for `/`. The methods below receive this. */
  normalize?(name: string): string;
  /** Gives one text for all the spellings that the destination takes as one name, such as in another case. */
  fold?(name: string): string;
  /** The name as logs and status may show it, where it can hold a credential. */
  display?(name: string): string;
}

export interface Limits {
  /** Writes and removals a second, shared by all destinations with the same `scope`. */
  readonly writesPerSecond: number;
  readonly readsPerSecond: number;
  /** How many calls may go at once after a quiet time. */
  readonly burst: number;
  /** The most targets in progress at once for one destination, where lower than the service's own limit. */
  readonly concurrency?: number;
  /** What the destination counts calls against: a host, an account and region, a login. */
  readonly scope: string;
  /** Vault's alone: a limit that every call to the server keeps to. The engine waits for it before it begins one. */
  readonly server?: RateLimiter | undefined;
}

/** What `vss doctor` prints for one thing that it tried. */
export interface Finding {
  readonly state: 'ok' | 'fault' | 'unknown';
  readonly subject: string;
  /** For a fault: how to mend it, such as the policy line or permission to add. */
  readonly advice?: string | undefined;
}

interface DestinationBase {
  /** Names the destination, without credentials. Equal `store` and name mean the same target, across syncs. */
  readonly store: string;
  /** The destination as people know it, such as `https://vault2.example.com` or `us-west-2`. */
  readonly label: string;
  readonly naming: Naming;
  readonly limits: Limits;
  readonly needs: readonly Need[];
  /** The options that are stored with a target (tags, a template), as stable text. A change earns a write. */
  readonly settings: string;
  /** What a changed value sets off, such as `restarts Deployment/web`, for `vss explain`. */
  readonly consequence?: string | undefined;
  /** Tries the login and permissions for a sample name, and writes nothing. */
  diagnose(name: string, signal: AbortSignal): Promise<Finding[]>;
}

export interface Present {
  readonly exists: true;
  /** Left out where the value cannot be read back. */
  readonly payload?: Payload | undefined;
  /** Changes with every write of the value, by anyone, and equals what `write` returned for ours. */
  readonly revision?: string | undefined;
  /** The sync that the destination's own mark names. */
  readonly owner?: string | undefined;
  /** The destination returns numbers as doubles, whatever it was sent. */
  readonly roundsNumbers?: boolean | undefined;
  /** By the destination's own clock, where it tells. */
  readonly writtenAtMs?: number | undefined;
  /** Tags, labels or the like differ from the options. */
  readonly settingsDiffer?: boolean | undefined;
}

/** Positively not there, or there with no live value. A read that fails throws instead. */
export interface Absent {
  readonly exists: false;
  /** For a deleted secret that the destination still knows. */
  readonly revision?: string | undefined;
  readonly owner?: string | undefined;
  /** The secret is disabled, or waits to be deleted. It still has an owner. */
  readonly dormant?: boolean | undefined;
}

export type Observation = Present | Absent;

export interface Change {
  /**
   * What the engine takes the target to be: the very object that `read` just returned, or else one rebuilt
   * from the ledger with only `exists` and `revision`. A `conditional` destination throws `Stale` when it
   * is wrong. Any other treats it as advice, but may throw `Stale` where its own read missed a target that exists.
   */
  readonly expected: Observation;
  /** False when only the settings changed, so that no new version is needed. */
  readonly valueChanged: boolean;
  /** How the value stands to those that the ledger says were sent here. `same` is a repair. */
  readonly history?: 'first' | 'same' | 'changed' | undefined;
  readonly sourcePath: string;
  /** A keyed digest, the same on every worker and after a restart. It can be stored where a value may not. */
  digestOf?(value: Value): string;
  /** Waits until the rate limit allows one more write, for a write that has an open number of calls to make. */
  pace?(): Promise<void>;
  readonly signal: AbortSignal;
}

export interface Receipt {
  /** The value arrived, but something about it did not, such as a replica. It is reported, and tried again. */
  readonly shortfall?: SyncError | undefined;
  readonly revision?: string | undefined;
}

/** A destination that holds a secret as one document under one name. */
export interface DocumentDestination extends DestinationBase {
  readonly layout: 'document';
  /** The engine reads the document and changes only its own keys. Needs `read`, with payloads. */
  readonly merges: boolean;
  /** Someone else's target is left alone unless the manifest says `conflictPolicy: overwrite`. */
  readonly sparesForeign?: boolean;
  /** Each target carries its owner's mark, so one with none is a stranger's. `sparesForeign` implies this. */
  readonly marks?: boolean;
  /** Payloads carry the source's `customMetadata`, and `read` gives the target's. A difference earns a write. */
  readonly copiesMetadata?: boolean;
  /** A read may show the target as it was before a recent write. */
  readonly readsLag?: boolean;
  /** It receives messages rather than holds a value, so where sources share a name, each one's change is sent. */
  readonly receivesEach?: boolean;
  /** Whether writes to this name honour `expected`, which lets the engine write without reading first. */
  conditional?(name: string, signal: AbortSignal): Promise<boolean>;
  /** Makes no call. Throws `InvalidValue` naming the rule, or `TemplateFailed`, for what cannot be written. */
  check(name: string, payload: Payload, sourcePath: string): void;
  /** Left out by destinations that cannot be asked. At `knownRevision` the payload is not needed. */
  read?(name: string, signal: AbortSignal, knownRevision?: string): Promise<Observation>;
  /** Creates, replaces or restores. */
  write(name: string, payload: Payload, change: Change): Promise<Receipt>;
  /** Stands in for `write` in a dry run, and says what else that would set off. It changes nothing. */
  foresee?(name: string, payload: Payload, change: Change): Promise<string | undefined>;
  /** Recoverably, where the destination allows. Succeeds if the target is already gone. */
  remove(name: string, change: Change): Promise<void>;
}

export interface HeldKey {
  readonly key: string;
  /** Left out where it cannot be read back. */
  readonly value?: string | undefined;
  /** The sync that its mark names. */
  readonly owner?: string | undefined;
  /** Its flags differ from the options. */
  readonly settingsDiffer?: boolean | undefined;
}

/** A destination that holds each key as a secret of its own, beside other people's, under one name. */
export interface KeyedDestination extends DestinationBase {
  readonly layout: 'keys';
  /** False asks the engine to remove keys that no sync wrote, after writing. */
  readonly merges: boolean;
  /** How many keys one name can hold, other people's too. The engine counts before it creates any. */
  readonly maxKeys?: number;
  /** The destination's spelling of a key. The methods below receive and return this. */
  normalizeKey(key: string): string;
  /** Makes no call. `skip` is for a value that is left out and reported; a broken rule throws `InvalidValue`. */
  checkKey(name: string, key: string, value: Value): 'write' | 'skip';
  /** Makes no call. What status should say of a value that is written, such as that it cannot be masked. */
  remarkOn?(key: string, value: Value): string | undefined;
  listKeys(name: string, signal: AbortSignal): Promise<string[]>;
  /**
   * For a destination whose `writeKey` puts the owner's mark on each key. The engine then calls this in place of
   * `listKeys`, and before every change.
   */
  readKeys?(name: string, signal: AbortSignal): Promise<HeldKey[]>;
  writeKey(name: string, key: string, value: Value, signal: AbortSignal): Promise<void>;
  /** Succeeds if the key is positively gone already. */
  removeKey(name: string, key: string, signal: AbortSignal): Promise<void>;
}

export type Destination = DocumentDestination | KeyedDestination;
