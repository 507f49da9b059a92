// Where the person is lives in the URL, so that reloading, going back and sharing the address all work.
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

export interface Place {
  readonly page?: string | undefined;
  readonly container?: string | undefined;
  /** A folder, and perhaps the start of a name in it. */
  readonly prefix?: string | undefined;
  /** The key of the object on show. */
  readonly object?: string | undefined;
}

export function usePlace(): Place {
  const [search, setSearch] = useState(location.search);
  useEffect(() => {
    const onMove = (): void => setSearch(location.search);
    onMove();
    addEventListener("popstate", onMove);
    return () => removeEventListener("popstate", onMove);
  }, []);
  return Object.fromEntries(new URLSearchParams(search));
}

export function urlOf(place: Place): string {
  const query = new URLSearchParams(Object.entries(place).filter(([, value]) => value)).toString();
  return location.pathname + (query && `?${query.replaceAll("%2F", "/")}`);
}

export function go(place: Place, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", urlOf(place));
  dispatchEvent(new PopStateEvent("popstate"));
}

interface LinkProps {
  readonly to: Place;
  readonly current?: boolean;
  readonly class?: string;
  readonly children: ComponentChildren;
}

export function Link({ to, current, ...rest }: LinkProps): JSX.Element {
  function onClick(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(to);
  }
  return <a href={urlOf(to)} aria-current={current ? "page" : undefined} onClick={onClick} {...rest} />;
}
