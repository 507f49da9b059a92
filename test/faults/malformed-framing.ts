// Bytes that are wrong as HTTP/1.1 or HTTP/2.
import { connect } from "node:net";
import { mangle, oddText } from "./odd-values.js";

const [DATA, HEADERS, RST_STREAM, SETTINGS] = [0, 1, 3, 4];
const [END_STREAM, END_HEADERS] = [1, 4];
/** `:status: 500` is entry 14 of HPACK's static table, and Node puts the status first. */
const STATUS_500 = 0x8e;
/** A server may rightly wait for the rest of a request that is cut short. */
const PATIENCE_MS = 100;

export const HTTP2_START = Buffer.concat([Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), frame(SETTINGS, 0, 0)]);

export function frame(type, flags, stream, payload = Buffer.alloc(0)) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(stream, 5);
  return Buffer.concat([head, payload]);
}

export function malformedHttp1(random, { method, path, headers, body = Buffer.alloc(0) }) {
  const length = `content-length: ${body.length}`;
  const chunked = "transfer-encoding: chunked";
  const [lines, content] = random.pick([
    [[length], body],
    [[`content-length: ${oddText(random)}`], body],
    [[`content-length: ${body.length + 1}`], body],
    [[length, "content-length: 1"], body],
    [[length, chunked], body],
    [[chunked], `${oddText(random)}\r\nabc\r\n0\r\n\r\n`],
    [[chunked], "3\r\nabc\r\n"],
    [[length, `${oddText(random)}: ${oddText(random)}`], body],
    [[length, `expect: ${random.pick(["100-continue", oddText(random)])}`], body],
    [[length, "connection: upgrade", `upgrade: ${random.pick(["h2c", "websocket"])}`], body],
    [[length, `padding: ${"x".repeat(20_000)}`], body],
  ]);
  const version = random.pick(["1.1", "1.1", "1.1", "1.1", "1.0", "0.9", "2.0"]);
  const fields = Object.entries({ host: random.below(4) > 0 ? "localhost" : oddText(random), ...headers });
  const head = [`${method} ${path} HTTP/${version}`, ...fields.map((field) => field.join(": ")), ...lines, "", ""];
  const bytes = Buffer.concat([Buffer.from(head.join("\r\n")), Buffer.from(content)]);
  return random.below(3) === 0 ? mangle(random, bytes) : bytes;
}

export function malformedHttp2(random, { method, path, headers, body = Buffer.alloc(0) }) {
  const fields = Object.entries({
    ":method": method,
    ":scheme": "http",
    ":authority": "localhost",
    ":path": path,
    ...headers,
  });
  const oddField = [random.pick([":path", ":status", "content-length", "connection", "te", "UPPER"]), oddText(random)];
  const head = (list) => frame(HEADERS, END_HEADERS, 1, Buffer.concat(list.map(literalField)));
  const data = frame(DATA, END_STREAM, 1, body);
  const stray = frame(
    random.below(12),
    random.below(256),
    random.pick([0, 1, 2, 99]),
    random.bytes(1 + random.below(12)),
  );
  const frames = random.pick([
    [head([...fields, oddField]), data],
    [head(fields.toSpliced(random.below(4), 1)), data],
    [head(fields), stray, data],
    [head(fields), frame(RST_STREAM, 0, 1, random.bytes(4)), data],
    [head(fields), data, data],
    [head(fields), head(fields)],
    [data, head(fields)],
    [mangle(random, Buffer.concat([head(fields), data]))],
  ]);
  return Buffer.concat([random.below(20) > 0 ? HTTP2_START : mangle(random, HTTP2_START), ...frames]);
}

/** HPACK's plainest form: no table and no Huffman code. */
function literalField(field) {
  const strings = field.map((text) => Buffer.from(text)).flatMap((bytes) => [lengthPrefix(bytes.length), bytes]);
  return Buffer.concat([Buffer.from([0]), ...strings]);
}

function lengthPrefix(length) {
  if (length < 127) return Buffer.from([length]);
  const bytes = [127];
  let rest = length - 127;
  for (; rest >= 128; rest >>= 7) bytes.push((rest & 127) | 128);
  return Buffer.from([...bytes, rest]);
}

export function openSocket(url) {
  const { hostname, port } = new URL(url);
  return connect(Number(port), hostname).on("error", () => {});
}

export async function sendBytes(url, bytes) {
  const socket = openSocket(url);
  const chunks = [];
  socket.on("data", (chunk) => chunks.push(chunk)).write(bytes);
  socket.setTimeout(PATIENCE_MS, () => socket.end().setTimeout(10 * PATIENCE_MS, () => socket.destroy()));
  await new Promise((resolve) => socket.once("close", resolve));
  const answer = Buffer.concat(chunks);
  const words = answer.toString("latin1");
  if (!words.startsWith("HTTP/")) return { outcome: hasStatus500(answer) ? "500" : "hung up", words: "" };
  const statuses = Array.from(words.matchAll(/HTTP\/1\.1 (\d{3})/g), ([, status]) => status);
  return { outcome: statuses.includes("500") ? "500" : statuses.at(-1), words: words.slice(-200) };
}

function hasStatus500(frames) {
  for (let at = 0; at + 9 < frames.length; at += 9 + frames.readUIntBE(at, 3)) {
    if (frames[at + 3] === HEADERS && frames[at + 9] === STATUS_500) return true;
  }
  return false;
}
