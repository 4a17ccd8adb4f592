import { UsageError } from "../../errors.js";

/** Spelt as the SDK's commands take it. The key of a whole bucket is empty. */
export interface Address {
  readonly Bucket: string;
  readonly Key: string;
}

/** A key is taken as it is: no escape is decoded. */
export function addressOf(location: string): Address {
  const [, Bucket, Key = ""] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(location) ?? [];
  if (Bucket === undefined || /^\.+$/.test(Bucket)) {
    throw new UsageError(
      `${location} names no bucket. Write s3://bucket/prefix, and give a server's address in the setting url.`,
    );
  }
  return { Bucket, Key };
}

/** What the keys in a folder begin with. */
export function prefixOf({ Key }: Address): string {
  return Key === "" || Key.endsWith("/") ? Key : `${Key}/`;
}
