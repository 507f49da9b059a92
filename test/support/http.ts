// Requests sent exactly as written: fetch would tidy paths and add headers.
import { request as http1Request } from "node:http";
import { connect } from "node:http2";

/** Opens a request and leaves its body to the caller. `answer` rejects if the response is cut short. */
export function openRequest(url, { method = "GET", path, headers = {}, http2 = false }) {
  const session = http2 ? connect(url).on("error", () => {}) : undefined;
  const request = session
    ? session.request({ ":method": method, ":path": path, ...headers }, { endStream: false })
    : http1Request(url, { method, path, headers, agent: false });
  const answer = new Promise((resolve, reject) => {
    request
      .on("error", reject)
      .on("close", () => setTimeout(reject, 1000, new Error("closed with no whole answer")).unref());
    request.on("response", (head) => {
      const stream = session ? request : head;
      const chunks = [];
      let trailers = {};
      stream.on("error", reject).on("data", (chunk) => chunks.push(chunk));
      stream.on("trailers", (received) => {
        trailers = received;
      });
      stream.on("end", () => {
        if (stream.rstCode) return reject(new Error(`the stream was reset with code ${stream.rstCode}`));
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const headers = session ? head : head.headers;
        resolve({
          status: head.statusCode ?? head[":status"],
          headers,
          trailers,
          bytes,
          text,
          json: () => JSON.parse(text),
        });
      });
    });
  }).finally(() => (session ?? request).destroy());
  answer.catch(() => {});
  return { request, answer, drop: () => (session ?? request).destroy() };
}

export function send(url, { body, ...options }) {
  const { request, answer } = openRequest(url, options);
  request.end(body);
  return answer;
}

/** Calls a unary RPC with Connect's JSON. */
export function callJson(url, rpc, message, headers = {}) {
  return send(url, {
    method: "POST",
    path: `/storage.v1.${rpc}`,
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(message),
  });
}

export function bearer(token) {
  return { authorization: `Bearer ${token}` };
}
