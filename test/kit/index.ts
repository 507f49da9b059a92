export { type ConformanceCase, type ConformanceOptions, conformanceCases } from "./conformance-cases.js";
export * from "./test-server.js";
