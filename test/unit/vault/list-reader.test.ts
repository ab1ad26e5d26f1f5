import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ListReader } from '../../../src/vault/list-reader.js';

function read(text, size) {
  const [reader, bytes] = [new ListReader(), Buffer.from(text)];
  for (let at = 0; at < bytes.length; at += size) reader.take(bytes.subarray(at, at + size));
  return { taken: [...reader.names.pages()].flat(), rest: reader.rest() };
}

it('takes all names but the last out of a list, however the reply is cut or spaced', () => {
  const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('",', '\\', '"],"', 'é/'));
  fc.assert(
    fc.property(fc.array(name), fc.integer({ min: 1, max: 200 }), fc.nat(2), (keys, size, indent) => {
      const reply = (names) => ({ lease_id: '', data: { keys: names }, warnings: ['a', 'b'] });
      const { taken, rest } = read(JSON.stringify(reply(keys), null, indent), size);
      expect([taken, JSON.parse(rest)]).toEqual([keys.slice(0, -1), reply(keys.slice(-1))]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

it.for([
  '{"data":{"key_info":{"data":{"keys":["x","y"]}},"keys":["a","b"]}}',
  '{"auth":{"data":{"keys":["x","y"]}},"data":{"keys":["a","b"]}}',
  '<html>"keys":["x","y"]</html>',
])('leaves a reply of another shape whole: %s', (text) => {
  expect(read(text, 7)).toEqual({ taken: [], rest: text });
});

it('refuses a name that is not JSON, without showing it', () => {
  expect(() => read('{"data":{"keys":["\\q","b"]}}', 100)).toThrow(/^the list is not what Vault would give$/);
});
