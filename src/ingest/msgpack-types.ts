// What the first byte of a msgpack value says of it, as tables by that byte. Short strings (0xa0 to 0xbf) are left out.

export const [MAP, ARRAY, EXTENSION] = [1, 2, 3];

/** One of the three, or 0 for any other value. */
export const KIND = new Uint8Array(256)
  .fill(MAP, 0x80, 0x90)
  .fill(ARRAY, 0x90, 0xa0)
  .fill(EXTENSION, 0xc7, 0xca)
  .fill(EXTENSION, 0xd4, 0xd9)
  .fill(ARRAY, 0xdc, 0xde)
  .fill(MAP, 0xde, 0xe0);

/** The width of the size that follows. A size counts a map's pairs, an array's values, or a payload's bytes. */
export const LENGTH_BYTES = new Uint8Array(256);
LENGTH_BYTES.set([1, 2, 4, 1, 2, 4], 0xc4);
LENGTH_BYTES.set([1, 2, 4, 2, 4, 2, 4], 0xd9);

/** The size, where none follows. */
export const FIXED_SIZE = new Uint8Array(256);
for (let type = 0x80; type < 0xa0; type++) FIXED_SIZE[type] = type & 0x0f;
FIXED_SIZE.set([4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 16], 0xca);

/** That byte, the size, and an extension's own type. */
export const HEADER_BYTES = LENGTH_BYTES.map((width, type) => 1 + width + Number(KIND[type] === EXTENSION));
