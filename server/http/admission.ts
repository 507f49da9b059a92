import { LimitExceededError } from "../../core/errors.js";
import type { Exchange } from "./exchange.js";

/** A refusal that every client of ours repeats after a pause. */
export function busy(cause: string): LimitExceededError {
  return new LimitExceededError(`the server is busy: ${cause}; try again`, { retryAfterSeconds: 1 });
}

/** Caps the requests that run at once. */
export class Admission {
  readonly #limit: number;
  readonly #uncounted: () => number;
  readonly #leave = (): void => void this.#admitted--;
  #admitted = 0;

  /** `uncounted` tells how many of the admitted have come under a limit of their own since. */
  constructor(limit: number, uncounted: () => number = () => 0) {
    this.#limit = limit;
    this.#uncounted = uncounted;
  }

  get running(): number {
    return Math.max(0, this.#admitted - this.#uncounted());
  }

  /** Holds a place until the exchange ends, or throws if there is none. */
  admit(exchange: Exchange): void {
    if (this.running >= this.#limit) throw busy(`it has its limit of ${this.#limit} requests (MAX_REQUESTS)`);
    this.#admitted++;
    exchange.onEnd = this.#leave;
  }
}
