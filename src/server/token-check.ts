import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';

const BEARER = /^Bearer +(.+)$/i;

/** Whether a request carries `token` in either header, compared in constant time. */
export function tokenCheck(token: string): (headers: IncomingHttpHeaders) => boolean {
  // HTTP drops the white space around a header, and a token read from a file often ends in a newline.
  const expected = Buffer.from(token.trim());
  const matches = (offered: unknown): boolean => {
    if (typeof offered !== 'string' || offered === '') return false;
    // Node reads header bytes as Latin-1.
    const bytes = Buffer.from(offered, 'latin1');
    const sameLength = bytes.length === expected.length;
    // A wrong length is compared too, so that time does not show the right one.
    return timingSafeEqual(sameLength ? bytes : expected, expected) && sameLength;
  };
  return (headers) =>
    matches(headers['x-vault-secret-sync-token']) || matches(BEARER.exec(headers.authorization ?? '')?.[1]);
}
