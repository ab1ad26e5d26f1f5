import { describeProblem, type FieldPath, isError } from '../base/documents/problem.js';
import { checkSchema } from '../base/documents/schema-check.js';
import { decodeText } from '../base/documents/text-file.js';
import { parseDocuments } from '../base/documents/yaml-documents.js';
import { FieldError, toSyncError } from '../base/errors.js';
import type { ObjectRef } from '../model/access.js';
import type { Channel, ChannelContext } from '../notices/channel.js';
import { emailChannel } from '../notices/email.js';
import { type NoticeEvent, type Notification, notificationsSchema } from '../notices/schema.js';
import { slackChannel } from '../notices/slack.js';
import { webhookChannel } from '../notices/webhook.js';
import { type Compilation, withDefaults } from './compilation.js';
import type { Notices } from './resource.js';
import type { SyncSpec } from './vault-secret-sync-schema.js';

interface Subscribed {
  readonly channel: Channel;
  /** Empty for both. */
  readonly events: readonly NoticeEvent[];
}

const KINDS = {
  webhook: { make: webhookChannel, credentialFields: ['headers', 'headerSecret', 'tls'], alternatives: [] },
  slack: { make: slackChannel, credentialFields: [], alternatives: ['url', 'urlSecret'] },
  email: {
    make: emailChannel,
    credentialFields: ['username', 'password'],
    alternatives: ['username', 'password'],
  },
} as const;

/**
 * Undefined for a manifest that asks for none. `fresh` starts a compilation for the list in a
 * `notificationsTemplate`, which may change at any time.
 */
export function compileNotices(
  spec: SyncSpec,
  compilation: Compilation,
  fresh: () => Compilation,
): Notices['channels'] | undefined {
  const own = [
    ...(spec.webhooks ?? []).flatMap(({ event, template, ...endpoint }, index) => {
      const options = { ...endpoint, body: template, events: event && [event] };
      const make = (filled: object, context: ChannelContext): Channel =>
        webhookChannel(filled, context, 'template');
      return subscribe('webhook', options, ['spec', 'webhooks', index], compilation, make);
    }),
    ...subscribeAll(spec.notifications ?? [], ['spec', 'notifications'], compilation),
  ];
  const { notificationsTemplate } = spec;
  const shared =
    notificationsTemplate &&
    compilation.at(['spec'], () => templateReader(notificationsTemplate, compilation, fresh));
  return own.length > 0 || shared ? channelsOf(own, shared || undefined) : undefined;
}

function channelsOf(
  own: readonly Subscribed[],
  shared: ReturnType<typeof templateReader> | undefined,
): Notices['channels'] {
  return async (event, onFault) => {
    const listed = shared ? await shared(onFault) : [];
    return [...own, ...listed]
      .filter(({ events }) => events.length === 0 || events.includes(event))
      .map(({ channel }) => channel);
  };
}

function subscribeAll(
  notifications: readonly Notification[],
  place: FieldPath,
  compilation: Compilation,
): Subscribed[] {
  return notifications.flatMap((notification, index) =>
    (['webhook', 'slack', 'email'] as const).flatMap((kind) => {
      const options = notification[kind];
      if (!options) return [];
      return subscribe(
        kind,
        { ...options, events: options.events ?? notification.events },
        [...place, index, kind],
        compilation,
      );
    }),
  );
}

function subscribe(
  kind: keyof typeof KINDS,
  given: { readonly events?: readonly NoticeEvent[] | undefined },
  place: FieldPath,
  compilation: Compilation,
  make: (options: object, context: ChannelContext) => Channel = KINDS[kind].make,
): Subscribed[] {
  const defaults = compilation.environment.config.notifications[kind];
  const body = defaults?.body || (defaults && 'message' in defaults ? defaults.message : undefined);
  const { alternatives, credentialFields } = KINDS[kind];
  const defaulted = withDefaults(given, { ...defaults, body }, alternatives);
  const channel = compilation.at(place, (context) => make(defaulted.options, context));
  if (!channel) return [];
  compilation.uses.push({
    ...defaulted.origins,
    field: place,
    needs: channel.needs,
    section: `notifications.${kind}`,
    credentialFields,
  });
  return [{ channel, events: given.events ?? defaults?.events ?? [] }];
}

function templateReader(
  reference: string,
  compilation: Compilation,
  fresh: () => Compilation,
): (onFault: (message: string) => void) => Promise<Subscribed[]> {
  const field = 'notificationsTemplate';
  const { environment, identity } = compilation;
  const [key, name, namespace = identity.namespace, ...rest] = reference.split('/').reverse();
  if (!key || !name || !namespace || rest.length > 0)
    throw new FieldError(field, 'must be configmap/key or namespace/configmap/key');
  const ref: ObjectRef = { kind: 'ConfigMap', namespace, name };
  const { origins } = withDefaults({ [field]: reference }, undefined);
  compilation.uses.push({
    ...origins,
    field: ['spec'],
    needs: [{ kind: 'object', field, ref }],
    section: '',
    credentialFields: [],
  });

  const compile = (bytes: Buffer): Subscribed[] | string => {
    const [document] = parseDocuments(decodeText(bytes));
    if (document && 'severity' in document) return `line ${document.line}: ${document.message}`;
    const checked = checkSchema(notificationsSchema, document?.data ?? []);
    const inner = fresh();
    const list = checked.problems ? [] : subscribeAll(checked.data, [], inner);
    const refusals = environment.policyFor(identity.namespace)?.judge(inner.uses) ?? [];
    const error = [...(checked.problems ?? []), ...inner.problems, ...refusals].find(isError);
    return error ? describeProblem(error) : list;
  };

  let last: { bytes: Buffer; result: Subscribed[] | string } | undefined;
  return async (onFault) => {
    let result: Subscribed[] | string;
    try {
      const bytes = (await environment.accessFor(identity.namespace).readObject(ref)).get(key);
      if (bytes && !last?.bytes.equals(bytes)) last = { bytes, result: compile(bytes) };
      result = (bytes && last?.result) ?? `the ConfigMap has no key ${key}`;
    } catch (error) {
      result = toSyncError(error).message;
    }
    if (typeof result !== 'string') return result;
    onFault(`${field} ${reference}: ${result}`);
    return [];
  };
}
