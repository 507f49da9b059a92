import { useLayoutEffect, useState } from "preact/hooks";

/** State that lives outside the components which show it. */
export class Observable {
  readonly #listeners = new Set<() => void>();

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  protected changed(): void {
    for (const listener of this.#listeners) listener();
  }
}

export function useObserved(observable: Observable): void {
  const [, setVersion] = useState(0);
  useLayoutEffect(() => observable.subscribe(() => setVersion((version) => version + 1)), [observable]);
}
