import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { MIB } from "../../core/limits.js";

const LARGE_HEAP_BYTES = 96 * MIB;
const CHECK_MS = 500;

/**
 * On a large machine V8 lets a heap grow fourfold between collections, which is too much for one that holds thousands
 * of watchers. A small heap is left alone: collecting that more often takes 40% off the speed of streams.
 */
export function restrainLargeHeap(): void {
  let wasLarge = false;
  setInterval(() => {
    const isLarge = getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES;
    if (isLarge !== wasLarge) setFlagsFromString(`--heap-growing-percent=${isLarge ? 30 : 0}`);
    wasLarge = isLarge;
  }, CHECK_MS).unref();
}
