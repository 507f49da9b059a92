// Without these, the AWS SDK would ask the network for credentials, or reach a developer's real buckets.
import { has, NO_ENDPOINT } from "./services.js";

process.env.AWS_EC2_METADATA_DISABLED = "true";
if (!has("ceph")) process.env.S3_ENDPOINT_URL = NO_ENDPOINT;
// The SDK's own name for it, which also holds for a client that is given no endpoint.
process.env.AWS_ENDPOINT_URL = process.env.S3_ENDPOINT_URL;
