import { createClient, type CallOptions as RpcOptions, type Client as Stub } from "@connectrpc/connect";
import type { CallOptions } from "../../core/backend.js";
import { LimitExceededError, StorageOperationFailedError } from "../../core/errors.js";
import { retry } from "../../core/retry.js";
import { StorageService } from "../../gen/storage/v1/storage_pb.js";
import { Call } from "./call.js";
import { wasNotDelivered } from "./call-failure.js";
import type { RemoteSettings } from "./options.js";
import type { Connection, Platform } from "./platform.js";

/** With backoff, these span about half a second: enough for a balancer to pass over a dead replica. */
const ATTEMPTS = 4;

export interface CallPolicy extends CallOptions {
  /** Whether doing it twice is the same as doing it once. If not, it is repeated only when it surely had no effect. */
  readonly idempotent?: boolean;
  /** Whether the request is still at hand. By default it is. */
  readonly canResend?: () => boolean;
  /** How many timeouts the first wait may take: 1 by default. */
  readonly timeouts?: number;
}

/** The way to one server, with what every call shares: credentials, deadlines, retries and the port's errors. */
export class Channel {
  readonly storage: Stub<typeof StorageService>;
  readonly platform: Platform;
  readonly #settings: RemoteSettings;
  readonly #connection: Connection;
  readonly #open = new Set<Call>();
  #closed = false;

  constructor(settings: RemoteSettings, platform: Platform) {
    this.platform = platform;
    this.#settings = settings;
    this.#connection = settings.connect();
    this.storage = createClient(StorageService, this.#connection.transport);
  }

  unary<T>(policy: CallPolicy, send: (options: RpcOptions) => Promise<T>): Promise<T> {
    return this.open(policy, async (call) => {
      const response = await send(call.options);
      call.finish();
      return response;
    });
  }

  /** Runs `begin` until it succeeds or may not be repeated. Once it succeeds, ending the call is its business. */
  open<T>(policy: CallPolicy, begin: (call: Call) => Promise<T>): Promise<T> {
    const { signal } = policy;
    const lastStart = performance.now() + this.#settings.timeoutMs;
    const delayAfter = (error: unknown): number | undefined => {
      const delay = this.#closed ? undefined : delayBeforeRepeat(error, policy);
      return delay !== undefined && performance.now() + delay < lastStart ? delay : undefined;
    };
    return retry({ attempts: ATTEMPTS, delayAfter, signal }, async () => {
      signal?.throwIfAborted();
      if (this.#closed) throw closedMeanwhile();
      const call = new Call(this.#settings, signal, this.#open);
      try {
        call.awaitServer(policy.timeouts);
        return await begin(call);
      } catch (error) {
        call.cancel();
        throw call.explain(error);
      }
    });
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#open) call.cancel(closedMeanwhile());
    this.#connection.close?.();
  }
}

function delayBeforeRepeat(error: unknown, { idempotent, canResend }: CallPolicy): number | undefined {
  if (canResend?.() === false) return undefined;
  if (error instanceof LimitExceededError && error.retryAfterSeconds !== undefined) {
    return error.retryAfterSeconds * 1000;
  }
  return error instanceof StorageOperationFailedError && (idempotent || wasNotDelivered(error)) ? 0 : undefined;
}

function closedMeanwhile(): StorageOperationFailedError {
  return new StorageOperationFailedError("the client was closed before the call ended");
}
