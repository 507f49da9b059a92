import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Failure, Loading } from "./states.js";

export interface Load<T> {
  readonly result: { readonly value: T } | { readonly error: unknown } | undefined;
  /** Keeps what is on show until the new result is here. */
  reload(): void;
}

/** Runs `load` when the component appears. Give the component a `key` to have it run for something else. */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>): Load<T> {
  const [result, setResult] = useState<Load<T>["result"]>(undefined);
  const [attempt, setAttempt] = useState(0);
  useEffect(() => {
    const controller = new AbortController();
    const settle = (outcome: Load<T>["result"]): unknown => controller.signal.aborted || setResult(outcome);
    load(controller.signal).then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error }),
    );
    return () => controller.abort();
  }, [attempt]);
  return { result, reload: () => setAttempt((before) => before + 1) };
}

export function Loaded<T>({
  load,
  children,
}: {
  readonly load: Load<T>;
  children(value: T): ComponentChildren;
}): ComponentChildren {
  const { result, reload } = load;
  if (!result) return <Loading />;
  return "error" in result ? <Failure error={result.error} retry={reload} /> : children(result.value);
}
