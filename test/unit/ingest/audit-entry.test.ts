import { describe, expect, it } from 'vitest';
import { judgeEntry } from '../../../src/ingest/audit-entry.js';
import { auditEntry } from '../../support/audit-entries.js';

const judge = (options) => judgeEntry(auditEntry(options));
const withoutMount = (path) => judgeEntry({ type: 'response', request: { operation: 'update', path } });

describe('what gives a hint', () => {
  it.each([
    ['create', 'kv/data/a', { version: 7 }],
    ['update', 'kv/data/a', { version: 7 }],
    ['patch', 'kv/data/a', { version: 7 }],
    ['recover', 'kv/data/a', {}],
    ['delete', 'kv/data/a', { deleted: true }],
    ['update', 'kv/delete/a', {}],
    ['update', 'kv/undelete/a', {}],
    ['update', 'kv/destroy/a', {}],
    ['patch', 'kv/metadata/a', {}],
    ['delete', 'kv/metadata/a', { deleted: true }],
    ['update', 'kv/café menu #1', {}],
  ])('%s of %s', (operation, path, rest) => {
    expect(judge({ operation, path, version: 7 })).toEqual({ namespace: '', path, mount: 'kv/', ...rest });
  });

  it.each([
    ['a read', { operation: 'read' }],
    ['a list', { operation: 'list' }],
    ['a request entry', { type: 'request' }],
    ['a denied write', { error: 'permission denied' }],
    ['an error in the response only', { result: { error: 'hmac-sha256:00' } }],
    ['a patch of a missing key', { operation: 'patch', result: { http_status_code: 404 } }],
    ['our own write', { request: { headers: { 'x-vault-sync': ['true'] } } }],
    ['another engine', { path: 'transit/encrypt/a', mountType: 'transit' }],
    ['an unmount', { operation: 'delete', path: 'sys/mounts/kv', mountType: 'system' }],
  ])('%s gives none', (_name, options) => {
    expect(judge(options)).toBe('ignored');
  });

  it('takes the legacy mount type, an empty error and another value of our header', () => {
    const entry = auditEntry({ mountType: 'generic', request: { headers: { 'x-vault-sync': ['false'] } } });
    expect(judgeEntry({ ...entry, error: '' })).toMatchObject({ path: 'kv/data/app/db' });
  });

  it('takes entries with no mount fields, except on built-in mounts', () => {
    expect(withoutMount('system/a')).toEqual({ namespace: '', path: 'system/a' });
    for (const mount of ['sys', 'auth', 'identity', 'cubbyhole'])
      expect(withoutMount(`${mount}/a`)).toBe('ignored');
  });

  it.each([
    ['team/kv/', 'kv/data/a', 'kv/', 'kv/data/a'],
    ['team/kv/', 'team/kv/data/a', 'kv/', 'kv/data/a'],
    ['kv/', 'team/kv/data/a', 'kv/', 'kv/data/a'],
    ['kv/', 'kv/data/a', 'kv/', 'kv/data/a'],
    ['team/team/', 'team/data/a', 'team/', 'team/data/a'],
    ['team/', 'team/data/a', 'team/', 'team/data/a'],
    ['team/a/b/', 'a/b/data/a', 'a/b/', 'a/b/data/a'],
  ])('in a namespace, reads mount %s and path %s', (mountPoint, logged, mount, path) => {
    const hint = judge({ namespace: 'team', request: { mount_point: mountPoint, path: logged } });
    expect(hint).toEqual({ namespace: 'team', mount, path, version: 1 });
  });

  it('refuses a write with no path or an endless one', () => {
    expect(withoutMount('')).toBe('malformed');
    expect(withoutMount('a'.repeat(20_000))).toBe('path_size');
  });
});
