import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';

const BEARER = /^Bearer +(.+)$/i;

/** Whether a request carries `token` in either header. Digests are compared, so time shows not even its length. */
export function tokenCheck(token: string): (headers: IncomingHttpHeaders) => boolean {
  // HTTP drops the white space around a header, and a token read from a file often ends in a newline.
  const expected = digest(Buffer.from(token.trim()));
  // Node reads header bytes as Latin-1.
  const matches = (offered: unknown): boolean =>
    typeof offered === 'string' &&
    offered !== '' &&
    timingSafeEqual(digest(Buffer.from(offered, 'latin1')), expected);
  return (headers) =>
    matches(headers['x-vault-secret-sync-token']) || matches(BEARER.exec(headers.authorization ?? '')?.[1]);
}

function digest(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest();
}
