import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { secretDocument } from '../../support/manifests.js';
import { scenario } from '../../support/scenario.js';
import { AWKWARD_JSON } from '../../support/values.js';

describe('promise 7: values arrive exact', () => {
  it('carries numbers, nesting, Unicode and special keys to Vault and HTTP', async () => {
    const { admin, serve, sync, toHttp, toVault, sent } = await scenario();
    await Promise.all([
      admin.write('old/a', AWKWARD_JSON),
      admin.write('old-copies/merged', '{"~theirs":1.50}'),
    ]);
    await serve(
      sync(
        [
          toHttp('/a'),
          toHttp('/whole', { template: '{{ json . }}' }),
          toVault('old-copies/a'),
          toVault('old-copies/merged', { merge: true }),
        ],
        { from: 'old/a' },
      ),
    );
    expect([await admin.readText('old-copies/a'), sent('/a')]).toEqual([
      AWKWARD_JSON,
      [`POST ${AWKWARD_JSON}`],
    ]);
    expect(await admin.readText('old-copies/merged')).toBe(AWKWARD_JSON.replace(/}$/, ',"~theirs":1.50}'));
    expect(JSON.parse(sent('/whole')[0].slice(5))).toEqual(JSON.parse(AWKWARD_JSON));
  });

  it('carries all 256 byte values through a template', async () => {
    const { admin, serve, sync, toHttp, receiver } = await scenario();
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    await admin.write('kv/app/a', { blob: bytes.toString('base64') });
    await serve(sync(toHttp(), { transforms: { template: '{{ .blob | base64decode }}' } }));
    expect(receiver.at('/a')).toMatchObject([
      { bytes, headers: { 'content-type': 'application/octet-stream' } },
    ]);
  });

  it('keeps text as text in JSON and in a URL', async () => {
    const { admin, serve, sync, toHttp, receiver } = await scenario();
    const text = '", "admin": true, "x": "\n';
    await admin.write('kv/app/a b/?c=#d&é%', { 'k"ey': text });
    await serve(
      sync(toHttp('/to/$1?fixed=1', { template: '{"{{ .Key }}": "{{ .Value }}", "path": "{{ .Path }}"}' })),
    );
    expect(receiver.requests.map(({ path, body }) => [path, JSON.parse(body)])).toEqual([
      ['/to/a%20b/%3Fc%3D%23d%26%C3%A9%25?fixed=1', { 'k"ey': text, path: 'kv/app/a b/?c=#d&é%' }],
    ]);
  });
});

describe('promise 8: values stay out of everything else', () => {
  it('shows no value or credential, though servers and parsers echo them', async () => {
    const { vault, admin, serve, sync, toHttp, toVault, receiver, at, change } = await scenario();
    const marker = 'MARKER7c1d';
    const notices = [{ url: `${receiver.url}/notice/${marker}`, headers: { authorization: marker } }];
    const withLogin = receiver.url.replace('//', `//user:${marker}@`);
    await admin.write('kv/app/a', { password: marker });
    receiver.answer = ({ path, body }) => (path.startsWith('/echo') ? { status: 500, body } : 200);
    vault.intercept = ({ method, path }) =>
      method === 'POST' && path.startsWith('copies') ? 400 : undefined;

    const service = await serve(
      [
        secretDocument('headers', { 'x-key': `${marker}\nsecond line` }),
        sync(
          [
            toHttp('/echo/$1', { headers: { 'x-key': marker } }),
            { http: { url: `${withLogin}/echo/$1?key=${marker}` } },
            toVault(),
          ],
          { webhooks: notices },
        ),
        sync(toHttp('/fine/$1'), { name: 'fine', webhooks: notices }),
        sync(toVault('old-copies/$1'), {
          name: 'not-json',
          transforms: { template: '{"a": {{ .password }} }' },
          webhooks: notices,
        }),
        sync(toHttp('/number/$1', { template: '{{ .password | int }}' }), {
          name: 'not-a-number',
          webhooks: notices,
        }),
        sync(toHttp('/header/$1', { headerSecret: 'headers' }), { name: 'bad-header', webhooks: notices }),
        sync(toHttp('/token/$1'), {
          name: 'bad-token',
          source: at('kv/app/(.*)', { token: marker }),
          webhooks: notices,
        }),
        sync(toHttp(), { name: 'misspelt', source: at('kv/a', { tokn: marker }) }),
      ],
      { config: { log: { level: 'trace', events: true } } },
    );
    await change('kv/app/a', { password: `${marker}2` });
    const refusals = [
      await service.ship(`{"broken": ${marker}`),
      await service.api('/sync/default/app', { method: 'POST', body: `{${marker}` }),
    ];
    const sentNotices = () =>
      receiver.requests.filter(({ path }) => path.startsWith('/notice')).map(({ body }) => body);
    await expect.poll(() => sentNotices().length).toBeGreaterThanOrEqual(6);

    const replies = [
      await service.api('/configs'),
      await service.api('/overview'),
      await service.probe('/metrics'),
      ...refusals,
    ];
    const stored = readdirSync(service.dataDir).map((file) =>
      readFileSync(join(service.dataDir, file), 'latin1'),
    );
    const everything = [
      ...service.logs,
      ...replies.map(({ text }) => text),
      JSON.stringify(await service.sync('app')),
      ...sentNotices(),
      ...stored,
    ];
    expect(replies[0].body.items.filter(({ status }) => status.status === 'Failed')).toHaveLength(6);
    expect(receiver.at('/fine/a').at(-1).body).toContain(marker);
    expect(
      everything
        .filter((text) => text.includes(marker))
        .map((text) => text.slice(text.indexOf(marker) - 80).slice(0, 160)),
    ).toEqual([]);
    expect(replies[2].text).not.toContain('kv/app');
  });
});
