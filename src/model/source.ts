import type { NameList } from '../base/name-list.js';
import type { Fields } from '../base/value.js';

export interface PresentSecret {
  readonly exists: true;
  readonly fields: Fields;
  /** KV v2 only. */
  readonly version?: number | undefined;
  /** By the source's own clock, with fractions, where it tells. */
  readonly writtenAtMs?: number | undefined;
  /** Tells the mount from any that takes its place. It is as last looked up, which was before the read. */
  readonly mount?: string | undefined;
  /** KV v2 only. */
  readonly customMetadata?: Readonly<Record<string, string>> | undefined;
  /** What a copy should carry besides the data: a Kubernetes Secret's type, labels and annotations. */
  readonly traits?: SecretTraits | undefined;
}

export interface SecretTraits {
  readonly type: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly annotations: Readonly<Record<string, string>>;
}

/** The source said that there is no such secret. A read that fails throws instead. */
export interface AbsentSecret {
  readonly exists: false;
  /** The version that is deleted or destroyed, on KV v2. */
  readonly version?: number | undefined;
  readonly writtenAtMs?: number | undefined;
}

export type Snapshot = PresentSecret | AbsentSecret;

/** Makes one call of a listing, when it sees fit, or gives the names from another with the same subject. */
export type ListCall = (subject: string, call: () => Promise<NameList>) => Promise<NameList>;

/** Where secrets come from. Paths are `mount/key`. Every failure is a SyncError. */
export interface Source {
  /** Equal for two sources only when they read the same place as the same identity. Holds no credential. */
  readonly identity: string;

  read(path: string, signal: AbortSignal): Promise<Snapshot>;

  /**
   * Reads again, and then looks the mount up afresh. Undefined unless the secret is positively absent. No copy
   * is removed for its source's absence without this.
   */
  proveAbsent(
    path: string,
    signal: AbortSignal,
  ): Promise<{ readonly mount?: string | undefined } | undefined>;

  /**
   * Every path that starts with `prefix`, which may end in the middle of a name, or before the end of the
   * mount's name, in the folders that `enters` admits. Deleted KV v2 keys may be among them. It throws if any
   * of those folders could not be listed.
   */
  list(
    prefix: string,
    signal: AbortSignal,
    enters?: (folder: string) => boolean,
    through?: ListCall,
  ): AsyncIterable<string>;

  /** The mount that holds `path`, as in `PresentSecret`, and as looked up within the last `maxAgeMs`. */
  mountOf?(path: string, maxAgeMs: number, signal: AbortSignal): Promise<string | undefined>;

  /** The KV version of the mount that holds `path`. */
  kvVersion(path: string, signal: AbortSignal): Promise<1 | 2>;

  /** The same without a call: undefined until the mount has been looked up. */
  knownKvVersion(path: string): 1 | 2 | undefined;
}
