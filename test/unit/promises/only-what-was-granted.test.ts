import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { secretDocument } from '../../support/manifests.js';
import { scenario } from '../../support/scenario.js';

describe('promise 9: a manifest gets only what it was granted', () => {
  it("sends each Vault its own token, and never falls back to the process's", async () => {
    vi.stubEnv('VAULT_TOKEN', 'the-operators-token')
      .stubEnv('VAULT_NAMESPACE', 'the-operators-namespace')
      .stubEnv('VAULT_PREFIX', '/prefix');
    onTestFinished(() => vi.unstubAllEnvs());
    const { admin, serve, sync, toHttp, at, vault } = await scenario();
    const tenant = await scenario();
    await tenant.admin.policy('writer', { 'copies/*': ['create', 'read'] });
    const login = secretDocument(
      'login',
      await tenant.admin.appRole('tenant', { token_policies: ['writer'] }),
    );
    await admin.write('kv/app/a', { n: 1 });
    tenant.vault.calls.length = 0;

    const service = await serve([
      login,
      sync({ vault: tenant.at('copies/$1', { auth: { approle: { secretRef: { name: 'login' } } } }) }),
      sync(toHttp(), { name: 'unset', source: tenant.at('kv/(.*)', { token: '{{ NOT_SET }}' }) }),
      sync(
        { vault: tenant.at('copies/x/$1', { auth: { approle: { secretRef: { name: 'login' } } } }) },
        { metadata: { namespace: 'stranger' }, source: at('kv/app/(.*)') },
      ),
    ]);
    const headers = tenant.vault.calls.flatMap(({ token, namespace }) => [token, namespace]);
    expect(headers.filter((header) => header === vault.rootToken || header?.includes('operators'))).toEqual(
      [],
    );
    expect([await tenant.admin.read('copies/a'), await tenant.admin.read('copies/x/a')]).toEqual([
      { n: 1 },
      undefined,
    ]);
    expect((await service.status('unset')).message).toContain('NOT_SET is not set');
    expect((await service.status('stranger/app')).message).toContain('no Secret stranger/login');
  });

  it('does not follow a redirect with a secret', async () => {
    const { admin, serve, sync, toHttp, receiver } = await scenario();
    await admin.write('kv/app/a', { n: 1 });
    receiver.answer = () => ({ status: 307, headers: { location: '/elsewhere' } });
    const service = await serve(sync(toHttp()));
    expect([(await service.status('app')).message, receiver.at('/elsewhere')]).toEqual([
      expect.stringContaining('answered 307'),
      [],
    ]);
  });
});
