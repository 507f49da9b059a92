import { useEffect, useMemo, useState } from "preact/hooks";

export interface Task {
  readonly busy: boolean;
  readonly error: unknown;
  /** The signal aborts when the component goes. */
  run(work: (signal: AbortSignal) => Promise<unknown>): void;
}

/** Something that a person sets off, and then waits for. */
export function useTask(): Task {
  const [state, setState] = useState<Pick<Task, "busy" | "error">>({ busy: false, error: undefined });
  const controller = useMemo(() => new AbortController(), []);
  useEffect(() => () => controller.abort(), [controller]);
  return {
    ...state,
    run(work) {
      if (state.busy) return;
      setState({ busy: true, error: undefined });
      (async () => work(controller.signal))().then(
        () => setState({ busy: false, error: undefined }),
        (error: unknown) => setState({ busy: false, error }),
      );
    },
  };
}
