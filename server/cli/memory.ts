// How V8 and glibc treat the memory of a process that is the server's alone. An embedded server leaves both as they are.
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { MIB } from "../../core/limits.js";

const LARGE_HEAP_BYTES = 96 * MIB;
const GROWTH_PERCENT = { small: 200, large: 30 };
const CHECK_MS = 500;
/** glibc learns from blocks of up to 32 MiB, its own header included. */
const KEPT_BLOCK_BYTES = 31 * MIB;

export function tuneMemory(): void {
  steerHeapGrowth();
  keepFreedMemory();
}

/**
 * Left to itself, V8 may give a small heap so little room that a stream's buffers set off one full collection after
 * another, and let a large one, which holds thousands of watchers, grow fourfold.
 */
function steerHeapGrowth(): void {
  let current: number | undefined;
  const steer = (): void => {
    const wanted = GROWTH_PERCENT[getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES ? "large" : "small"];
    if (wanted !== current) setFlagsFromString(`--heap-growing-percent=${wanted}`);
    current = wanted;
  };
  steer();
  setInterval(steer, CHECK_MS).unref();
}

/**
 * glibc gives freed memory back to the system at once, so a stream's next buffers cost a page fault for every 4 KiB,
 * which can be two thirds of its time. Once it has freed a block of this size, it keeps up to twice as much at hand.
 * The block is never touched, so it takes no memory.
 */
function keepFreedMemory(): void {
  Buffer.allocUnsafeSlow(KEPT_BLOCK_BYTES);
}
