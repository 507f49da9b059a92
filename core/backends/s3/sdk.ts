import { createHash } from "node:crypto";
import {
  type $Command,
  S3Client,
  type S3ClientConfig,
  type S3ClientResolvedConfig,
  type ServiceInputTypes,
  type ServiceOutputTypes,
} from "@aws-sdk/client-s3";
import { type Delivery, type SignedRequest, Transport } from "./transport.js";

export type Command<Input extends ServiceInputTypes, Output extends ServiceOutputTypes> = $Command<
  Input,
  Output,
  S3ClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes
>;

/** What the SDK hands from one middleware to the next, with our own addition. */
interface Call {
  readonly request: SignedRequest;
  readonly delivery: Delivery;
}

type Pipeline = (call: { input: never }) => Promise<{ output: unknown }>;

/** Steps that cost time for each request, and do nothing that we use. */
const UNUSED_MIDDLEWARE = [
  "loggerMiddleware",
  "regionRedirectMiddleware",
  "addExpectContinueMiddleware",
  "getUserAgentMiddleware",
];

/**
 * The SDK's client, with the work that it would repeat for each request done once. That work is most of what a small
 * read costs. It makes one attempt at each command.
 */
export class Sdk {
  readonly client: S3Client;
  /** For each kind of command, and only for the last bucket: calls in one pipeline share their endpoint. */
  readonly #pipelines = new Map<unknown, { bucket: string | undefined; pipeline: Pipeline }>();

  constructor(config: S3ClientConfig) {
    this.client = new S3Client({ ...config, requestHandler: new Transport() as S3ClientConfig["requestHandler"] });
    const stack = this.client.middlewareStack;
    for (const name of UNUSED_MIDDLEWARE) stack.remove(name);
    // Takes the place of the SDK's retries, since the signing step finds its own by that name.
    stack.add((next) => (call) => next(completeHeaders(call as typeof call & Call)), {
      name: "retryMiddleware",
      step: "finalizeRequest",
      priority: "high",
      override: true,
    });
    stack.add((next) => (call) => next(attachDelivery(call as typeof call & Call)), {
      step: "deserialize",
      priority: "low",
    });
    reuseSigners(this.client.config);
  }

  /** The SDK's own `cacheMiddleware` is off for any call that can be cancelled. */
  async send<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    command: Command<Input, Output>,
    delivery: Delivery,
  ): Promise<Output> {
    const { Bucket: bucket } = command.input as { Bucket?: string };
    let known = this.#pipelines.get(command.constructor);
    if (!known || known.bucket !== bucket) {
      known = { bucket, pipeline: command.resolveMiddleware(this.client.middlewareStack, this.client.config, {}) };
      this.#pipelines.set(command.constructor, known);
    }
    const call = { input: command.input as never, delivery };
    return (await known.pipeline(call)).output as Output;
  }
}

/** The signature covers Content-MD5, which spares a second hash of the body. Older stores want it on batch deletes. */
function completeHeaders<Given extends Call>(call: Given): Given {
  const { headers, query = {}, body } = call.request;
  headers["user-agent"] = "stowage";
  if (headers["content-md5"]) headers["x-amz-content-sha256"] = "UNSIGNED-PAYLOAD";
  else if ("delete" in query && typeof body === "string") {
    headers["content-md5"] = createHash("md5").update(body).digest("base64");
  }
  return call;
}

function attachDelivery<Given extends Call>(call: Given): Given {
  call.request.delivery = call.delivery;
  return call;
}

/** A signer asks for the credentials each time that it signs, so it does not go stale. */
function reuseSigners(config: S3ClientResolvedConfig): void {
  const { signer: create } = config;
  const signers = new Map<string, Awaited<ReturnType<typeof create>>>();
  config.signer = async (scheme) => {
    const name = `${scheme?.name} ${scheme?.signingName} ${scheme?.signingRegion}`;
    const signer = signers.get(name) ?? (await create(scheme));
    signers.set(name, signer);
    return signer;
  };
}
