import { setImmediate as nextTurn } from "node:timers/promises";
import { StorageError } from "../../errors.js";
import type { Checkpointer } from "./checkpointer.js";
import { type Connection, whenUnlocked } from "./connection.js";
import { codeOf, isDiskFull, isLocked, storeClosed, toDiskFailure } from "./faults.js";

/**
 * Runs inside a transaction that it shares with others, and may run again if that is rolled back.
 * It may refuse with a `StorageError`, but only before it has changed anything.
 */
export type Change<Result> = (writer: Connection) => Result;

interface Job {
  readonly change: Change<unknown>;
  readonly signal: AbortSignal | undefined;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Bounds a transaction's memory, and its time on the event loop. */
const MAX_BATCH_JOBS = 128;

/** Group commit: the changes that arrive during one fsync share the next. */
export class Committer {
  readonly #writer: Connection;
  readonly #checkpointer: Checkpointer;
  readonly #queue: Job[] = [];
  #draining: Promise<void> | undefined;
  #closed = false;

  constructor(writer: Connection, checkpointer: Checkpointer) {
    this.#writer = writer;
    this.#checkpointer = checkpointer;
  }

  /** Resolves once the change is durable. */
  commit<Result>(change: Change<Result>, signal?: AbortSignal): Promise<Result> {
    if (this.#closed) return Promise.reject(storeClosed());
    return new Promise((resolve, reject) => {
      this.#queue.push({ change, signal, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** Finishes the changes that it has accepted. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#draining;
    await this.#checkpointer.close();
    await this.#writer.close();
  }

  async #drain(): Promise<void> {
    do {
      await nextTurn();
      await this.#settle(this.#queue.splice(0, MAX_BATCH_JOBS));
      if (this.#checkpointer.isDue) await this.#checkpointer.run();
    } while (this.#queue.length > 0);
    this.#draining = undefined;
  }

  async #settle(batch: readonly Job[], { retrying = false } = {}): Promise<void> {
    try {
      for (const answer of await this.#transact(batch)) answer();
    } catch (error) {
      if (retrying || isInDoubt(error) || isLocked(error)) {
        for (const job of batch) job.reject(toDiskFailure(error));
        return;
      }
      // A checkpoint lets the log be written again from its start, which takes no new space.
      if (isDiskFull(error)) await this.#checkpointer.run();
      for (const job of batch) await this.#settle([job], { retrying: true });
    }
  }

  /** Even a refusal waits for the commit, since it may rest on an earlier change in the batch. */
  async #transact(batch: readonly Job[]): Promise<(() => void)[]> {
    const writer = this.#writer;
    await whenUnlocked(() => batch.every(({ signal }) => signal?.aborted) || writer.execute("BEGIN IMMEDIATE"));
    try {
      const answers = batch.map((job) => this.#apply(job));
      if (writer.inTransaction) await writer.runOffThread("COMMIT");
      return answers;
    } finally {
      if (writer.inTransaction) writer.execute("ROLLBACK");
    }
  }

  #apply({ change, signal, resolve, reject }: Job): () => void {
    if (signal?.aborted) return () => reject(signal.reason);
    try {
      const result = change(this.#writer);
      return () => resolve(result);
    } catch (error) {
      if (error instanceof StorageError) return () => reject(error);
      throw error;
    }
  }
}

/** Whether a commit failed after it was written to the log, so that recovery from a crash could yet bring it back. */
export function isInDoubt(error: unknown): boolean {
  return /^SQLITE_IOERR_(FSYNC|DIR_FSYNC|SHM)/.test(codeOf(error));
}
