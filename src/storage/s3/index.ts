import { openLocalFile } from "../byte-source.js";
import type { Store, StoreContext, StoreSettings } from "../store.js";
import { Connection } from "./connection.js";
import { exchangeHeaders } from "./exchange.js";
import { hasStatus } from "./faults.js";
import { addressOf, prefixOf } from "./location.js";
import { listObjects, readObject, statObject } from "./reading.js";
import { findServer } from "./server.js";
import { readSettings } from "./settings.js";
import { Writer } from "./writing.js";

/** The empty objects by which consoles and Hadoop show a folder. */
const FOLDER_MARKER = /(^|\/|_\$folder\$)$/;

export async function openS3(given: StoreSettings, { onRetry }: StoreContext): Promise<Store> {
  const settings = readSettings(given);
  const connection = new Connection(settings, await findServer(settings), onRetry);
  const writer = new Writer(connection);
  return {
    stat: async (location) => statObject(connection, addressOf(location)),
    read: async (location, options = {}) => readObject(connection, addressOf(location), options),
    httpfsSecret: () => connection.duckdbSecret(),

    close() {
      connection.close();
      return Promise.resolve();
    },

    resolve(location) {
      const { Bucket, Key } = addressOf(location);
      return Promise.resolve(`s3://${Bucket}/${Key}`.replace(/\/+$/, ""));
    },

    async *list(folder, { signal } = {}) {
      const address = addressOf(folder);
      const Prefix = prefixOf(address);
      for await (const file of listObjects(connection, { Bucket: address.Bucket, Prefix }, signal)) {
        const name = file.name.slice(Prefix.length);
        if (file.size > 0 || !FOLDER_MARKER.test(name)) yield { ...file, name };
      }
    },

    async write(location, { buffer, byteOffset, length: size }) {
      const read = (offset: number, length: number): Promise<Buffer> =>
        Promise.resolve(Buffer.from(buffer, byteOffset + offset, length));
      await writer.put(addressOf(location), { size, read });
    },

    async upload(location, path, { signal } = {}) {
      const address = addressOf(location);
      const file = await openLocalFile(path);
      await writer.put(address, file, signal).finally(() => file.close());
    },

    copy: (location, from, { signal } = {}) => writer.copy(addressOf(location), addressOf(from), signal),

    async remove(location) {
      const address = addressOf(location);
      try {
        await connection.send({ action: "delete", bucket: address.Bucket }, (client, sending) =>
          exchangeHeaders(client, address, { method: "DELETE" }, sending),
        );
      } catch (error) {
        // AWS answers 204 for a key that is not there, but others 404.
        if (!hasStatus(error, 404) || error.fault.code !== "NoSuchKey") throw error;
      }
    },

    // That the folder may be written, the job's lock has shown by now.
    async prepareOutput(folder) {
      const address = addressOf(folder);
      await writer.withdrawAll(address.Bucket, prefixOf(address), () => true);
    },
  };
}
