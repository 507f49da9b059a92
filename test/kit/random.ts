import { createHash } from "node:crypto";

export interface Random {
  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number): number;
  pick<T>(choices: readonly T[]): T;
  bytes(size: number): Uint8Array;
}

/** The same seed gives the same draws, on every machine. */
export function seededRandom(seed: number): Random {
  let draws = 0;
  const draw = (size: number): Buffer =>
    createHash("shake128", { outputLength: size }).update(`${seed}:${draws++}`).digest();
  const below = (limit: number): number => draw(4).readUInt32BE() % limit;
  return { below, pick: <T>(choices: readonly T[]) => choices[below(choices.length)] as T, bytes: draw };
}
