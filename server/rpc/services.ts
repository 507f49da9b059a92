import { Health } from "../../gen/grpc/health/v1/health_pb.js";
import { ServerReflection } from "../../gen/grpc/reflection/v1/reflection_pb.js";
import { AuthService } from "../../gen/storage/v1/auth_pb.js";
import { StorageService } from "../../gen/storage/v1/storage_pb.js";
import { type AuthServiceParts, createAuthService } from "./auth-service.js";
import { type Endpoint, endpointsOf } from "./endpoints.js";
import { createHealthService } from "./health-service.js";
import { createReflectionService } from "./reflection-service.js";
import { storageService } from "./storage-service.js";

const SERVICES = [StorageService, AuthService, Health, ServerReflection];

/** Every RPC that the server has. */
export function createEndpoints(parts: AuthServiceParts, stopping: AbortSignal): Endpoint[] {
  const reflection = endpointsOf(ServerReflection, createReflectionService(SERVICES), { needsCredential: false });
  return [
    ...endpointsOf(StorageService, storageService),
    ...endpointsOf(AuthService, createAuthService(parts)),
    ...endpointsOf(Health, createHealthService(SERVICES, stopping), { needsCredential: false }),
    ...reflection,
    // Postman and gRPC's Python package know reflection only by its earlier name. The messages are the same.
    ...reflection.map((endpoint) => ({ ...endpoint, path: endpoint.path.replace(".v1.", ".v1alpha.") })),
  ];
}
