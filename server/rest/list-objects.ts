import type { Client } from "../../core/client.js";
import type { ObjectPath } from "../../core/path.js";
import type { Exchange } from "../http/exchange.js";
import type { Reply } from "../http/reply.js";
import { parseQuery } from "./url.js";

export async function listObjects(
  { query, signal }: Exchange,
  client: Client,
  { containerName }: ObjectPath,
): Promise<Reply> {
  const prefix = parseQuery(query).get("prefix");

  async function* jsonArray(): AsyncGenerator<string> {
    let pageToken: string | undefined;
    let separator = "[";
    do {
      const page = await client.listPage(containerName, { prefix, pageToken, signal });
      if (page.objects.length > 0) {
        yield separator + page.objects.map(({ objectKey }) => JSON.stringify(objectKey)).join(",");
        separator = ",";
      }
      pageToken = page.nextPageToken;
    } while (pageToken);
    yield separator === "[" ? "[]" : "]";
  }

  return {
    status: 200,
    headers: { "content-type": "application/json", "cache-control": "no-store" },
    body: jsonArray(),
  };
}
