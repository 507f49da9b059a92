import type { Client } from "../../core/client.js";
import type { ObjectPath } from "../../core/path.js";
import type { Authenticate } from "../auth/authenticate.js";
import type { Exchange } from "../http/exchange.js";
import { json, type Reply } from "../http/reply.js";
import { deleteObject } from "./delete-object.js";
import { listObjects } from "./list-objects.js";
import { readObject } from "./read-object.js";
import type { Route, RouteHandler } from "./router.js";
import { decodeComponent } from "./url.js";
import { writeObject } from "./write-object.js";

type ObjectHandler = (exchange: Exchange, client: Client, path: ObjectPath) => Promise<Reply>;

export function createRoutes(authenticate: Authenticate): Route[] {
  const guarded =
    (handler: ObjectHandler): RouteHandler =>
    async (exchange, container = "", key = "") =>
      handler(exchange, (await authenticate(exchange)).client, {
        containerName: decodeComponent(container, "container_name"),
        objectKey: decodeComponent(key, "object_key"),
      });

  return [
    {
      path: "/storage/{container}/objects/{key}",
      methods: {
        GET: guarded(readObject),
        POST: guarded(writeObject),
        PUT: guarded(writeObject),
        DELETE: guarded(deleteObject),
      },
    },
    { path: "/storage/{container}/objects", methods: { GET: guarded(listObjects) } },
    { path: "/health", methods: { GET: async () => json(200, { status: "ok" }) } },
  ];
}
