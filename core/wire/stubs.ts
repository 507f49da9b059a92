export * from "../../gen/storage/v1/storage_pb.js";
