import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { S3Client, S3ClientConfig } from "@aws-sdk/client-s3";
import { causeOf, InputError } from "../../errors.js";
import { quietClient } from "./sdk.js";
import type { Server } from "./server.js";
import type { Keys, S3Settings } from "./settings.js";

export const SOCKETS = 64;
const CONNECT_MILLISECONDS = 4000;
const STALL_MILLISECONDS = 20_000;
const UNSIGNED: S3ClientConfig["signer"] = { sign: (request) => Promise.resolve(request) };

/** One client of the SDK for each region, all on the same sockets. */
export class Clients {
  readonly #settings: S3Settings;
  readonly #server: Server;
  readonly #byRegion = new Map<string, S3Client>();
  readonly #httpAgent = new HttpAgent({ keepAlive: true, maxSockets: SOCKETS });
  readonly #httpsAgent = new HttpsAgent({ keepAlive: true, maxSockets: SOCKETS });

  constructor(settings: S3Settings, server: Server) {
    this.#settings = settings;
    this.#server = server;
  }

  in(region: string): S3Client {
    const client = this.#byRegion.get(region) ?? this.#create(region);
    this.#byRegion.set(region, client);
    return client;
  }

  /** The SDK renews those that say when they expire. Nothing, for anonymous access. */
  async keysOf(client: S3Client): Promise<Keys | undefined> {
    const { isAnonymous, keys, profile = process.env.AWS_PROFILE } = this.#settings;
    if (isAnonymous || keys) return keys;
    try {
      return await client.config.credentials();
    } catch (error) {
      if (!causeOf(error).includes("from any providers"))
        throw new InputError(`the S3 credentials cannot be loaded: ${causeOf(error).split("\n", 1)[0] ?? ""}.`);
      throw new InputError(
        profile
          ? `the AWS profile ${profile} does not exist or has no credentials. Check its name.`
          : "no S3 credentials are found. Set S3_ACCESS_KEY and S3_SECRET_KEY, or AWS's own variables. For a public bucket, use --anonymous.",
      );
    }
  }

  /** Drops a client whose token was rejected, so that the next one asks the SDK's chain afresh. */
  forget(client: S3Client): void {
    for (const [region, known] of this.#byRegion) if (known === client) this.#byRegion.delete(region);
  }

  close(): void {
    this.#httpAgent.destroy();
    this.#httpsAgent.destroy();
  }

  #create(region: string): S3Client {
    const { keys, profile, isAnonymous } = this.#settings;
    const { endpoint } = this.#server;
    const config: S3ClientConfig & { ignoreCache: boolean } = {
      region,
      profile,
      // A copy, since the SDK writes to it.
      credentials: isAnonymous ? { accessKeyId: "", secretAccessKey: "" } : keys && { ...keys },
      ...(isAnonymous && { signer: UNSIGNED }),
      endpoint: endpoint?.href,
      forcePathStyle: endpoint !== undefined,
      // Another program may have put a new token into the credentials file.
      ignoreCache: true,
      // The SDK's retries do not cover a body that breaks off, and cannot be counted.
      maxAttempts: 1,
      // The signature covers each body's SHA-256 already, and many servers know no further checksum.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      expectContinueHeader: false,
      requestHandler: {
        httpAgent: this.#httpAgent,
        httpsAgent: this.#httpsAgent,
        connectionTimeout: CONNECT_MILLISECONDS,
        socketTimeout: STALL_MILLISECONDS,
        throwOnRequestTimeout: true,
      },
    };
    const client = quietClient(config);
    // The endpoint is settled, and another profile's must not replace it.
    client.config.serviceConfiguredEndpoint = () => Promise.resolve(undefined);
    return client;
  }
}
