export * from "../../gen/storage/v1/auth_pb.js";
export * from "../../gen/storage/v1/media_pb.js";
export * from "../../gen/storage/v1/storage_pb.js";
