import { backoffMs, LONGEST_TIMER_MS } from '../base/backoff.js';
import { toSyncError } from '../base/errors.js';
import type { LockoutGuard } from './lockout-guard.js';
import type { LoginMethod, LoginRequest } from './logins/method.js';
import type { VaultServer } from './server.js';
import {
  endedTokenError,
  type GrantedToken,
  hasEnded,
  logIn,
  loginMount,
  lookUpToken,
  renewToken,
  type TokenLife,
} from './tokens.js';

const LEAST_RENEWAL_MS = 250;
/** Short, since each sync has its own backoff. It only keeps a thousand of them from each trying. */
const FAILED_LOGIN_KEPT_MS = 400;
/** A crowd of denied paths asks about their token once in this time. */
const VERDICT_KEPT_MS = 1000;

interface Held {
  /** The credential that it came from. */
  readonly from: string;
  readonly token: Promise<string>;
  /** The login that can replace it. */
  readonly request: LoginRequest | undefined;
  usableUntilMs: number;
}

/** One identity's token: made once for all who ask, renewed in the background, and replaced when it ends. */
export class Login {
  readonly #server: VaultServer;
  readonly #method: LoginMethod;
  readonly #guard: LockoutGuard;
  readonly #incrementMs: number | undefined;
  #held: Held | undefined;
  #timer: NodeJS.Timeout | undefined;
  #verdict: { token: string; ended: Promise<boolean>; untilMs: number } | undefined;
  /** New logins in a row that did not cure a 403, and when the next may be tried. */
  #fruitless = 0;
  #redoAtMs = 0;

  constructor(
    server: VaultServer,
    method: LoginMethod,
    guard: LockoutGuard,
    incrementMs: number | undefined,
  ) {
    this.#server = server;
    this.#method = method;
    this.#guard = guard;
    this.#incrementMs = incrementMs;
  }

  async token(): Promise<string> {
    const credential = await this.#method.credential();
    const from = credential.kind === 'token' ? credential.token : JSON.stringify(credential);
    if (this.#held?.from === from && Date.now() < this.#held.usableUntilMs) return this.#held.token;
    if (credential.kind !== 'token') return this.#hold(from, credential, this.logIn(credential));

    clearTimeout(this.#timer);
    this.#held = {
      from,
      token: Promise.resolve(from),
      request: undefined,
      usableUntilMs: Number.POSITIVE_INFINITY,
    };
    void this.#maintain(this.#held, () => lookUpToken(this.#server, from), 0);
    return from;
  }

  /** A new token, which is the caller's to keep. */
  logIn(request: LoginRequest): Promise<GrantedToken> {
    const send = (): Promise<GrantedToken> => logIn(this.#server, request);
    // Of these methods, Vault locks only AppRole.
    if (request.kind !== 'approle') return send();
    const { address, namespace } = this.#server.forLogins;
    const role = JSON.stringify([address, namespace, loginMount(request), request.roleId]);
    return this.#guard.attempt(role, request.secretId ?? '', send);
  }

  /** After a 403: another token to try, if there is one. A token that still works is never given up for nothing. */
  async insteadOf(refused: string): Promise<string | undefined> {
    const ended = await this.#hasEnded(refused);
    const held = this.#held;
    // A secret ID may have few uses, so none is spent on what is only a denied path.
    const mayLogIn = held?.request && (ended || held.request.kind !== 'approle');
    if (mayLogIn && (await held.token) === refused && held === this.#held && Date.now() >= this.#redoAtMs) {
      this.#redoAtMs = Date.now() + backoffMs(++this.#fruitless);
      // The role may have gained a policy, which only a new token gets.
      const granted = this.logIn(held.request);
      const replaces =
        ended ||
        (await granted.then(
          () => held === this.#held,
          () => false,
        ));
      if (replaces) await this.#hold(held.from, held.request, granted);
    }
    const token = await this.token();
    if (token !== refused) return token;
    if (ended) throw endedTokenError(this.#server);
    return undefined;
  }

  /** The token from `insteadOf` was accepted. */
  cured(): void {
    [this.#fruitless, this.#redoAtMs] = [0, 0];
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#held = undefined;
  }

  #hold(from: string, request: LoginRequest, granted: Promise<GrantedToken>): Promise<string> {
    clearTimeout(this.#timer);
    const token = granted.then(({ token }) => token);
    const held: Held = { from, token, request, usableUntilMs: Number.POSITIVE_INFINITY };
    this.#held = held;
    granted.then(
      (life) => this.#keep(held, life),
      () => {
        held.usableUntilMs = Date.now() + FAILED_LOGIN_KEPT_MS;
      },
    );
    return token;
  }

  #hasEnded(token: string): Promise<boolean> {
    if (this.#verdict?.token !== token || Date.now() >= this.#verdict.untilMs) {
      const ended = hasEnded(this.#server, token).catch(() => false);
      this.#verdict = { token, ended, untilMs: Date.now() + VERDICT_KEPT_MS };
    }
    return this.#verdict.ended;
  }

  #keep(held: Held, { ttlMs, renewable }: TokenLife): void {
    if (held !== this.#held || ttlMs === 0) return;
    if (held.request) held.usableUntilMs = Date.now() + ttlMs * 0.8;
    const renew = async (): Promise<TokenLife> =>
      renewToken(this.#server, await held.token, this.#incrementMs);
    if (renewable) this.#after(ttlMs / 2, () => this.#maintain(held, renew, 0));
  }

  async #maintain(held: Held, step: () => Promise<TokenLife>, failures: number): Promise<void> {
    try {
      this.#keep(held, await step());
    } catch (error) {
      // A refusal is final. The token's next use shows whether it still works.
      const passing = ['Unavailable', 'Throttled'].includes(toSyncError(error).reason);
      if (passing && held === this.#held)
        this.#after(backoffMs(failures + 1), () => this.#maintain(held, step, failures + 1));
    }
  }

  #after(delayMs: number, task: () => Promise<void>): void {
    this.#timer = setTimeout(task, Math.min(Math.max(delayMs, LEAST_RENEWAL_MS), LONGEST_TIMER_MS)).unref();
  }
}
