// The AWS SDK, tuned as its documentation advises. /proxy/KEY passes a small object through. /up and /down have the SDK
// move a large one by itself, from a file and to nowhere, and answer with its size.
import { createReadStream } from "node:fs";
import { createServer } from "node:http";
import { GetObjectCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { announce } from "./announce.js";

const [Bucket, largeFile] = process.argv.slice(2);
const s3 = new S3Client({
  endpoint: process.env.S3_ENDPOINT_URL,
  forcePathStyle: true,
  cacheMiddleware: true,
  expectContinueHeader: false,
  requestChecksumCalculation: "WHEN_REQUIRED",
  responseChecksumValidation: "WHEN_REQUIRED",
});

async function answer(request, response) {
  if (request.url === "/up") {
    const Body = createReadStream(largeFile, { highWaterMark: 2 ** 20 });
    await new Upload({
      client: s3,
      params: { Bucket, Key: "large", Body },
      partSize: 12 * 2 ** 20,
      queueSize: 4,
    }).done();
    return response.end(`${Body.bytesRead}`);
  }
  if (request.url === "/down") {
    let size = 0;
    for await (const chunk of (await s3.send(new GetObjectCommand({ Bucket, Key: "large" }))).Body)
      size += chunk.length;
    return response.end(`${size}`);
  }
  const Key = request.url.slice("/proxy/".length);
  if (request.method === "GET") {
    const { Body, ContentLength } = await s3.send(new GetObjectCommand({ Bucket, Key }));
    return Body.pipe(response.writeHead(200, { "content-length": ContentLength }));
  }
  await s3.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.concat(await request.toArray()) }));
  return response.writeHead(201, { "content-length": 0 }).end();
}

announce(createServer((request, response) => answer(request, response).catch(() => response.writeHead(502).end())));
