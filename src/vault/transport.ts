// node-vault, on a transport of our own: its default one rounds numbers and has no address guard.
import type NodeVault from 'node-vault';
import { SyncError } from '../common/errors.js';
import type { HttpClient, HttpReply, HttpRequest } from '../common/http-client.js';

export interface WireCall extends Omit<HttpRequest, 'url'> {
  readonly http: HttpClient;
  readonly address: string;
  /** Escaped, and starting with a slash. */
  readonly path: string;
}

const MAX_REDIRECTS = 3;

/** A standby answers 307 with the active node's address. */
async function exchange({ http, address, uri, ...request }: WireCall & { uri: string }): Promise<HttpReply> {
  let url = address + uri;
  for (let redirects = 0; ; redirects++) {
    const reply = await http.request({ ...request, url });
    const { location } = reply.headers;
    const next = reply.status === 307 && typeof location === 'string' ? URL.parse(location, url) : null;
    const downgrades = url.startsWith('https:') && next?.protocol !== 'https:';
    if (!next || downgrades || redirects === MAX_REDIRECTS) return reply;
    url = next.href;
  }
}

async function load(): Promise<NodeVault.client> {
  const { default: createClient } = await import('node-vault');
  // Every status is given back as a reply. As an error, node-vault would put Vault's own text in the message.
  const transport = async (call: WireCall & { uri: string }): Promise<object> => ({
    statusCode: 200,
    body: await exchange(call),
  });
  const client = createClient({
    debug: () => {},
    commands: {},
    'request-promise': { defaults: () => transport },
  });
  // It has filled these from the environment, and would send one tenant's token to another's server.
  return Object.assign(client, { endpoint: '', pathPrefix: '', token: '', namespace: '' });
}

let client: NodeVault.client | undefined;

export async function callVault(call: WireCall): Promise<HttpReply> {
  client ??= await load();
  return client.request(call);
}

/** Hints can be forged, and a URL parser would fold a dot segment into some other endpoint. */
export function escapePath(path: string): string {
  const segments = path.split('/');
  if (
    segments.some(
      (segment, index) =>
        segment === '.' || segment === '..' || (segment === '' && index < segments.length - 1),
    )
  ) {
    throw new SyncError('InvalidValue', 'a Vault path may not have an empty, "." or ".." segment');
  }
  try {
    return segments.map(encodeURIComponent).join('/');
  } catch {
    throw new SyncError('InvalidValue', 'a Vault path must be valid Unicode');
  }
}
