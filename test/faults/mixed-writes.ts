// One writer's keys, and the states that a call may leave them in.
import { expect } from "vitest";
import { digestOf } from "./trial.js";

/** A digest for each key that exists. */
export type State = Readonly<Record<string, string>>;

export interface Change {
  readonly kind: "write" | "copy" | "move" | "delete";
  readonly key: string;
  readonly source?: string;
  readonly bytes?: Uint8Array;
  readonly after: State;
}

const KEYS_PER_WRITER = 4;

export function drawChange(random, prefix: string, state: State, sizes: readonly number[]): Change {
  const key = `${prefix}${random.below(KEYS_PER_WRITER)}`;
  const sources = Object.keys(state).filter((other) => other !== key);
  const kind = random.pick(sources.length > 0 ? ["write", "write", "write", "copy", "move", "delete"] : ["write"]);
  if (kind === "delete") return { kind, key, after: without(state, key) };
  if (kind === "write") {
    const bytes = random.bytes(random.pick(sizes));
    return { kind, key, bytes, after: { ...state, [key]: digestOf(bytes) } };
  }
  const source = random.pick(sources.sort());
  const copied = { ...state, [key]: state[source] };
  return { kind, key, source, after: kind === "copy" ? copied : without(copied, source) };
}

export function applyChange(client, container, { kind, key, source, bytes }: Change, options = {}) {
  if (kind === "write") return client.uploadObject(container, key, bytes, options);
  if (kind === "delete") return client.deleteObject(container, key, options);
  return client[`${kind}Object`](container, source, container, key, options);
}

/** Reads every byte that is stored under `prefix`, and expects one of the `allowed` states. */
export async function expectState(client, container, prefix: string, allowed: readonly State[]): Promise<State> {
  const state = {};
  for await (const key of client.listObjects(container, { prefix })) {
    state[key] = digestOf(await client.downloadObject(container, key));
  }
  expect(allowed, `the store holds ${JSON.stringify(state)}`).toContainEqual(state);
  return state;
}

function without(state: State, key: string): State {
  return Object.fromEntries(Object.entries(state).filter(([other]) => other !== key));
}
