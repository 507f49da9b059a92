import type { WatchEvent } from "../../core/changes.js";
import { LimitExceededError } from "../../core/errors.js";
import { onAbort } from "../../core/on-abort.js";
import { type WatchOptions, watchEvents } from "../../core/watch.js";
import type { Caller } from "../auth/caller.js";
import type { Exchange } from "../http/exchange.js";

const MAX_WATCHERS = 10_000;
const RETRY_SECONDS = 5;

/** The watches of this process, under whichever protocol. */
export class Watchers {
  readonly #assertCredentialHolds: (exchange: Exchange) => Promise<void>;
  readonly #stopping: AbortSignal;
  #count = 0;

  constructor(assertCredentialHolds: (exchange: Exchange) => Promise<void>, stopping: AbortSignal) {
    this.#assertCredentialHolds = assertCredentialHolds;
    this.#stopping = stopping;
  }

  get count(): number {
    return this.#count;
  }

  /** Lasts while the caller's credential holds and the server runs. */
  async *watch(
    exchange: Exchange,
    caller: Caller,
    container: string,
    options: WatchOptions,
  ): AsyncGenerator<WatchEvent> {
    if (this.#count >= MAX_WATCHERS) {
      throw new LimitExceededError(`this server has its limit of ${MAX_WATCHERS} watchers`, {
        retryAfterSeconds: RETRY_SECONDS,
      });
    }
    const ending = new AbortController();
    const stops = [options.signal, this.#stopping].map((signal) => onAbort(signal, () => ending.abort(signal?.reason)));
    this.#count++;
    try {
      this.#stopping.throwIfAborted();
      options.signal?.throwIfAborted();
      for await (const event of watchEvents(caller.store, container, { ...options, signal: ending.signal })) {
        await this.#assertCredentialHolds(exchange);
        yield event;
      }
    } catch (error) {
      if (!this.#stopping.aborted) throw error;
    } finally {
      this.#count--;
      for (const stop of stops) stop();
    }
  }
}
