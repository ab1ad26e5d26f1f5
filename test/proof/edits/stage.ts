// One service and the stand-ins that its worlds share.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { AWS_TEST_ENV } from '../../rig/queues.js';
import { UNHURRIED_SSM } from '../../stand-ins/ssm.js';
import { serveVss } from '../../support/cli.js';
import { tempFolder } from '../../support/manifests.js';
import { API_TOKEN, EVENTS_TOKEN } from '../../support/service-client.js';
import { startClouds } from './stores.js';

export async function startStage({ command, kube, patienceMs, count, report, resyncInterval }) {
  const [clouds, folder] = [await startClouds(), tempFolder()];
  const manifestFolder = join(folder, 'manifests');
  mkdirSync(manifestFolder);
  const service = await serveVss({
    command,
    keepLogs: false,
    args: ['--manifests', manifestFolder],
    config: {
      // Any quieter, and it would not say that it is ready.
      log: { level: 'info' },
      operator: { resyncInterval },
      stores: {
        gcp: { endpoint: clouds.gcp.url },
        github: { baseUrl: clouds.github.url },
        gitlab: { baseUrl: clouds.gitlab.url },
        vercel: { baseUrl: clouds.vercel.url },
        ssm: UNHURRIED_SSM,
        azure: clouds.azure.stores,
      },
    },
    env: {
      ...AWS_TEST_ENV,
      AWS_ENDPOINT_URL: clouds.aws.url,
      AWS_ENDPOINT_URL_SSM: clouds.ssm.url,
      ...clouds.azure.env,
      GITLAB_TOKEN: 'gitlab-token',
      VERCEL_TOKEN: 'vercel-token',
      ROOT_TOKEN: 'root',
      GITHUB_TOKEN: 'github-token',
      WRONG_TOKEN: 'wrong',
      ...(kube && { KUBECONFIG: kube.kubeconfig }),
    },
  }).catch(async (error) => {
    await clouds.stop();
    throw error;
  });

  // The two calls of every step go round `fetch`, which would take as much time as the service does.
  async function call(path, token, { headers, ...options } = {}) {
    const reply = await request(service.addresses().url + path, {
      ...options,
      headers: { authorization: `Bearer ${token}`, ...headers },
    });
    return { status: reply.statusCode, text: await reply.body.text() };
  }
  let draining = Promise.resolve();

  return {
    service,
    clouds,
    kube,
    manifestFolder,
    patienceMs,
    count,
    report,

    get: (path) => call(path, API_TOKEN).then(({ status, text }) => ({ status, body: JSON.parse(text) })),

    async ship(entries, tenant) {
      await draining;
      const body = entries.map((entry) => JSON.stringify(entry)).join('\n');
      return call('/events', EVENTS_TOKEN, { method: 'POST', headers: { 'x-vault-tenant': tenant }, body });
    },

    /** Status cannot know of a hint that is still in the queue, so this holds back all entries until it is empty. */
    whenDrained(look) {
      const emptied = draining.then(async () => {
        for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await sleep(20))
          if ((await service.metric('queue_depth')) === 0) return;
      });
      draining = emptied.catch(() => {});
      return emptied.then(look);
    },

    /** `meanwhile` runs while the service is down. */
    async loseLedger(meanwhile) {
      await service.kill();
      rmSync(service.dataDir, { recursive: true });
      meanwhile();
      await service.start();
    },

    async stop() {
      await service.stop();
      await clouds.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
