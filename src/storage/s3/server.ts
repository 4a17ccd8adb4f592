import { UsageError } from "../../errors.js";
import { listNames, suggest } from "../../suggest.js";
import { quietClient, readProfiles } from "./sdk.js";
import { endpointOf, type S3Settings } from "./settings.js";

/** Where requests go, once the SDK's variables and files have had their say. */
export interface Server {
  /** Nothing for AWS. */
  readonly endpoint: URL | undefined;
  readonly region: string;
}

/** The SDK takes an endpoint only from the profile that AWS_PROFILE names, and passes over one that does not exist. */
async function endpointOfProfile(name: string): Promise<string | undefined> {
  const sections = await readProfiles();
  const profile = Object.hasOwn(sections, name) ? sections[name] : undefined;
  if (!profile) {
    const names = Object.keys(sections).filter((section) => !/^(services|sso-session)\./.test(section));
    const known = names.length > 0 ? `There are: ${listNames(names)}.` : "There is none in AWS's files.";
    throw new UsageError(`There is no AWS profile "${name}".${suggest(name, names)} ${known}`);
  }
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env;
  const ofService = sections[`services.${profile.services ?? ""}`]?.["s3.endpoint_url"];
  return [AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, ofService, profile.endpoint_url].find(Boolean);
}

export async function findServer({ endpoint, region, profile }: S3Settings): Promise<Server> {
  const { config } = quietClient({ profile, region });
  const configured = await (profile === undefined ? config.serviceConfiguredEndpoint?.() : endpointOfProfile(profile));
  return {
    endpoint: endpoint ?? (configured ? endpointOf(configured) : undefined),
    region: await config.region().catch(() => "us-east-1"),
  };
}
