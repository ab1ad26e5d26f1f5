import { expect, it } from 'vitest';
import { addressMatcher, originReader } from '../../../src/ingest/origin.js';

it.each([
  [[], '198.51.100.7:4711, 10.0.0.2', '198.51.100.7'],
  [[], '[2001:DB8:0::1]:443', '2001:db8::1'],
  [[], '::ffff:198.51.100.7', '198.51.100.7'],
  [[], 'unknown, 10.0.0.2', undefined],
  [['10.0.0.0/8'], '203.0.113.1, 198.51.100.7, 10.0.0.2', '198.51.100.7'],
  [['10.0.0.0/8'], '10.1.1.1, 10.0.0.2', '10.1.1.1'],
  [['10.0.0.0/8'], '203.0.113.1, junk, 10.0.0.2', undefined],
  [['192.0.2.1'], '198.51.100.7', undefined],
])('trusting %j, the client in "%s" is %s', (trusted, header, forwardedFor) => {
  const origin = originReader(trusted)({ 'x-forwarded-for': header }, '::ffff:10.0.0.1');
  expect(origin).toEqual({ forwardedFor, peer: '10.0.0.1' });
});

it('matches CIDRs and bare addresses of both families', () => {
  const matches = addressMatcher(['192.0.2.1', '::1', 'fd00::/8', '::ffff:10.0.0.0/104']);
  expect(['192.0.2.1', '::1', 'fd12::1', '10.9.9.9'].filter((address) => !matches(address))).toEqual([]);
  expect(['192.0.2.2', '::2', undefined].filter(matches)).toEqual([]);
  expect(() => addressMatcher(['vault.example'])).toThrow('vault.example is neither');
});
