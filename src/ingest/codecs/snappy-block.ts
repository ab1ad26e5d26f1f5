export interface SnappyBlock {
  readonly declaredBytes: number;
  /** The elements add up to the declared length. False when only the start of a block was given. */
  readonly isWhole: boolean;
}

/** Walks a raw snappy block, or its start, without decoding it. Undefined if the bytes cannot be one. */
export function inspectSnappyBlock(bytes: Buffer): SnappyBlock | undefined {
  const lengthEnd = bytes.subarray(0, 5).findIndex((byte) => byte < 0x80);
  // No encoder pads the length with a zero, while Fluent Bit's msgpack starts just so.
  if (lengthEnd < 0 || bytes[lengthEnd] === 0) return undefined;
  const declaredBytes = bytes
    .subarray(0, lengthEnd + 1)
    .reduceRight((sum, byte) => sum * 128 + (byte & 0x7f), 0);

  let produced = 0;
  let at = lengthEnd + 1;
  while (at < bytes.length) {
    const tag = bytes[at++] ?? 0;
    const kind = tag & 3;
    const size = (tag >> 2) + 1;
    const operandBytes = kind === 0 ? Math.max(size - 60, 0) : 1 << (kind - 1);
    if (at + operandBytes > bytes.length) return { declaredBytes, isWhole: false };
    const operand = operandBytes > 0 ? bytes.readUIntLE(at, operandBytes) : 0;
    at += operandBytes;
    if (kind === 0) {
      const literalBytes = operandBytes > 0 ? operand + 1 : size;
      at += literalBytes;
      produced += literalBytes;
    } else {
      const offset = kind === 1 ? operand + (tag >> 5) * 256 : operand;
      if (offset === 0 || offset > produced) return undefined;
      produced += kind === 1 ? ((tag >> 2) & 7) + 4 : size;
    }
    if (produced > declaredBytes) return undefined;
  }
  return { declaredBytes, isWhole: at === bytes.length && produced === declaredBytes };
}
