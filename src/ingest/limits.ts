const KIB = 1024;
const MIB = 1024 * KIB;

export const MAX_ENTRY_BYTES = 16 * MIB;
/** A parsed object takes far more memory than its two brackets, so bytes alone do not bound an entry. */
export const MAX_ENTRY_CONTAINERS = 500_000;
export const MAX_NESTING = 1000;
export const MAX_PATH_BYTES = 16 * KIB;
export const MAX_BODY_BYTES = 1024 * MIB;
export const MAX_COMPRESSION_RATIO = 500;
/** Up to this decoded size, any ratio is harmless. */
export const RATIO_GRACE_BYTES = 32 * MIB;
export const MAX_ZSTD_WINDOW_BYTES = 16 * MIB;
export const MAX_SNAPPY_BLOCK_BYTES = 32 * MIB;

/** Limits that cost one entry. */
export const ENTRY_LIMITS = {
  entry_size: `entry size limit of ${MAX_ENTRY_BYTES / MIB} MiB or ${MAX_ENTRY_CONTAINERS} objects and arrays`,
  nesting: `nesting limit of ${MAX_NESTING} levels`,
  path_size: `path size limit of ${MAX_PATH_BYTES / KIB} KiB`,
} as const;

/** Limits that end the reading of a body. */
const BODY_LIMITS = {
  body_size: `decoded body size limit of ${MAX_BODY_BYTES / MIB} MiB`,
  compression_ratio: `compression ratio limit of ${MAX_COMPRESSION_RATIO}:1`,
  zstd_window: `zstd window limit of ${MAX_ZSTD_WINDOW_BYTES / MIB} MiB`,
  zstd_blocks: 'limit on tiny zstd blocks in a large window',
  snappy_block: `snappy block limit of ${MAX_SNAPPY_BLOCK_BYTES / MIB} MiB`,
} as const;

export type EntryLimit = keyof typeof ENTRY_LIMITS;

export class BodyLimitError extends Error {
  override readonly name: string = 'BodyLimitError';
  readonly limit: keyof typeof BODY_LIMITS;

  constructor(limit: keyof typeof BODY_LIMITS) {
    super(`the body is past the ${BODY_LIMITS[limit]}`);
    this.limit = limit;
  }
}
