// Seeded values that a careless or broken caller might send.
import { create, ScalarType } from "@bufbuild/protobuf";

// biome-ignore format: a table
const TEXTS = [
  "", " ", ".", "..", "a/../b", "/", "//", "%", "%zz", "%00", "%ff%fe", "%ed%a0%80", "\0", "a\r\nb", "\u202e", "\ud800",
  "🚀", "語".repeat(400), "x".repeat(1025), "x".repeat(5000), ".stowage/x", "__proto__", "constructor", "*", '"', "'",
  "-1", "0", "NaN", "1e999", "9".repeat(30), "null", "{}", "[", "AAAA", "=", ";", ",", "read", "text/plain; =",
];
const INT32S = [0, 1, -1, 2, 1001, 10_001, 2 ** 31 - 1, -(2 ** 31)];
const INT64S = [0n, 1n, -1n, 100n, 2n ** 31n, 2n ** 53n, 2n ** 63n - 1n, -(2n ** 63n)];
const JSON_VALUES = [null, true, -1, 1.5, 1e300, "", "x", [], [null], [[]], {}, { a: null }];

export function oddText(random) {
  return random.pick(TEXTS);
}

/** As far as an HTTP client will send it. The framing faults send the rest. */
export function oddHeaderValue(random) {
  const lead = random.pick(["", "", "bytes=", "bytes=0-", 'W/"', "Bearer ", "session=", "gzip", "=?UTF-8?B?"]);
  return (lead + oddText(random)).replace(/[^ -~]/g, "\xe9").trim();
}

/** A message of `schema`. Fields that `usual` names mostly get that value, so that the odd ones are reached. */
export function oddMessage(random, schema, usual) {
  const init = {};
  for (const field of schema.fields) {
    const isUsual = field.localName in usual && random.below(6) > 0;
    if (!isUsual && random.below(3) > 0) continue;
    const value = isUsual ? usual[field.localName] : oddField(random, field, usual);
    if (field.oneof) init[field.oneof.localName] = { case: field.localName, value };
    else init[field.localName] = value;
  }
  return create(schema, init);
}

function oddField(random, field, usual) {
  const one = () => (field.message ? oddMessage(random, field.message, usual) : oddScalar(random, field.scalar));
  if (field.fieldKind === "map") return { [oddText(random)]: one() };
  return field.fieldKind === "list" ? Array.from({ length: random.below(4) }, one) : one();
}

function oddScalar(random, type) {
  if (type === ScalarType.STRING) return oddText(random);
  if (type === ScalarType.BYTES) return random.bytes(random.pick([1, 100, 70_000]));
  if (type === ScalarType.BOOL) return true;
  if (type === ScalarType.FIXED32) return random.below(2 ** 32);
  return random.pick(type === ScalarType.INT64 ? INT64S : INT32S);
}

/** JSON with the fields of `schema`, some of them of the wrong type. */
export function oddJson(random, schema, usual) {
  const entries = schema.fields.flatMap(({ localName }) => {
    if (localName in usual && random.below(6) > 0) return [[localName, usual[localName]]];
    return random.below(3) > 0 ? [] : [[localName, random.pick(random.pick([TEXTS, JSON_VALUES]))]];
  });
  return Buffer.from(JSON.stringify(random.below(10) > 0 ? Object.fromEntries(entries) : random.pick(JSON_VALUES)));
}

/** Cuts, flips, inserts or repeats. */
export function mangle(random, bytes) {
  const at = random.below(bytes.length + 1);
  const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at)];
  const noise = random.bytes(1 + random.below(8));
  const flipped = tail.subarray(0, 1).map((byte) => byte ^ (1 << random.below(8)));
  return Buffer.concat(random.pick([[head], [head, flipped, tail.subarray(1)], [head, noise, tail], [bytes, tail]]));
}
