export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface S3Options {
  /** By default the SDK's, or else `us-east-1`. */
  readonly region?: string;
  /** The URL of a store other than AWS. */
  readonly endpoint?: string;
  /** The store's URL in signed links, where their holders cannot reach `endpoint`. */
  readonly publicEndpoint?: string;
  /** Whether to sign PUT links. By default, `auto`: only if the store refuses headers that a link does not sign. */
  readonly directUploads?: "auto" | "always" | "never";
  /** Names the bucket in the path rather than in the host. By default, whenever `endpoint` is set. */
  readonly forcePathStyle?: boolean;
  /** By default, from the SDK's chain. */
  readonly credentials?: S3Credentials;
  /**
   * How long the store may be silent, in milliseconds.
   * @internal
   */
  readonly idleTimeoutMs?: number;
}
