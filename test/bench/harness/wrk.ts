// HTTP/1.1 load from wrk, which takes far less CPU than the server that it measures.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { findProgram } from "../../support/services.js";

/** Requests a second. It throws if any failed, since a refusal is cheaper than an answer. `script` is a Lua file. */
export async function wrk(url, { seconds, connections = 32, headers = {}, script }) {
  const program = findProgram("wrk");
  if (!program) throw new Error("this benchmark needs wrk: apt-get install wrk");
  const { stdout } = await promisify(execFile)(program, [
    ...["--threads", "1", "--connections", String(connections), "--duration", `${seconds}s`, "--timeout", "30s"],
    ...Object.entries(headers).flatMap(([name, value]) => ["--header", `${name}: ${value}`]),
    ...(script ? ["--script", script] : []),
    url,
  ]);
  const rate = Number(/^Requests\/sec:\s+([\d.]+)$/m.exec(stdout)?.[1]);
  if (!(rate > 0) || /Non-2xx|Socket errors/.test(stdout)) throw new Error(`not every request succeeded:\n${stdout}`);
  return rate;
}

/** For each load, `{ url, ...options }`, its rate in each round. They take turns, and each round another goes first. */
export async function interleavedRates(loads, { rounds, warmUpRounds, ...shared }) {
  const rates = loads.map(() => []);
  for (let round = 0; round < warmUpRounds + rounds; round++) {
    for (const turn of loads.keys()) {
      const index = (round + turn) % loads.length;
      const { url, ...options } = loads[index];
      rates[index].push(await wrk(url, { ...shared, ...options }));
    }
  }
  return rates.map((each) => each.slice(warmUpRounds));
}

export function median(values) {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}
