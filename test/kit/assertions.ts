import assert from "node:assert/strict";
import { type ObjectAttributes, PreconditionFailedError, type StorageError } from "../../core/index.js";

type ErrorClass<T> = new (message: string) => T;

/** Asserts that `call` rejects with an error of this class, whose message matches `cause`. */
export async function assertRefused<T extends StorageError>(
  call: Promise<unknown>,
  expected: ErrorClass<T>,
  cause = /./,
): Promise<T> {
  const error = await failureOf(call, expected.name);
  // Thrown as it is, so that its own stack is shown, and `unlessUnsupported` can tell what it is.
  if (!(error instanceof expected)) throw error;
  assert.match(error.message, cause);
  return error;
}

/** The error with which `call` rejects. */
export function failureOf(call: Promise<unknown>, expected = "an error"): Promise<unknown> {
  // Made before the wait, while the stack still shows the case's line.
  const succeeded = new assert.AssertionError({ message: `expected ${expected}, but the call succeeded` });
  return call.then(
    () => Promise.reject(succeeded),
    (error: unknown) => error,
  );
}

/** Unlike `deepEqual`, it is quick on large bodies and does not print them. */
export function assertBytes(actual: Uint8Array, expected: Uint8Array, what = "the body"): void {
  assert.ok(actual instanceof Uint8Array, `${what} is not a Uint8Array`);
  assert.equal(actual.length, expected.length, `${what} has ${actual.length} bytes, not ${expected.length}`);
  if (Buffer.compare(actual, expected) === 0) return;
  assert.fail(`${what} differs at byte ${actual.findIndex((byte, index) => byte !== expected[index])}`);
}

/** Asserts all five attributes: one that `expected` leaves out must be absent or have its default. */
export function assertAttributes(actual: ObjectAttributes, expected: Partial<ObjectAttributes>): void {
  assert.equal(actual.contentType, expected.contentType ?? "application/octet-stream");
  assert.equal(actual.cacheControl, expected.cacheControl);
  assert.equal(actual.contentEncoding, expected.contentEncoding);
  assert.equal(actual.contentDisposition, expected.contentDisposition);
  assert.deepEqual({ ...actual.metadata }, expected.metadata ?? {});
}

/** Asserts that one of `calls` succeeds and all others fail their condition, and gives the winner's index. */
export async function soleWinnerOf(calls: readonly Promise<unknown>[]): Promise<number> {
  const outcomes = await Promise.allSettled(calls);
  const winners: number[] = [];
  for (const [index, outcome] of outcomes.entries()) {
    if (outcome.status === "fulfilled") winners.push(index);
    else if (!(outcome.reason instanceof PreconditionFailedError)) throw outcome.reason;
  }
  assert.equal(winners.length, 1, `${winners.length} of ${calls.length} racing calls succeeded`);
  return winners[0] as number;
}
