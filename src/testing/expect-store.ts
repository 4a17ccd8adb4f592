import { AssertionError } from "node:assert";
import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { checkKeys } from "../dataset/known-keys.js";
import { messageOf, UsageError } from "../errors.js";
import { redactor } from "../runtime/job/reporter.js";
import { storeSecrets } from "../storage/secrets.js";
import { below, schemeOf, type Store, type StoreDefinition, type StoreSettings } from "../storage/store.js";
import { isLocal, Stores } from "../storage/stores.js";
import { OPTIONAL_PROMISES } from "./store-options.js";
import { REQUIRED_PROMISES } from "./store-promises.js";
import { StoreTrial } from "./store-trial.js";

interface StoreExpectation {
  /** What `defineStore` returned. A local path or a built-in scheme needs none. */
  readonly store?: StoreDefinition;
  readonly settings?: StoreSettings;
}

async function clear(store: Store, root: string, trials: readonly StoreTrial[]): Promise<void> {
  if (isLocal(root)) return rm(root, { recursive: true, force: true });
  const locations = new Set(trials.flatMap(({ named }) => [...named]));
  try {
    for await (const { name } of store.list(root)) locations.add(below(root, name));
  } catch {
    // A broken listing has been reported, and the files that were named can still go.
  }
  const faults: unknown[] = [];
  for (const location of locations) await store.remove(location).catch((error: unknown) => faults.push(error));
  await store.flush?.();
  if (faults.length > 0) throw faults[0];
}

/**
 * Checks that a store keeps the promises of `Store`, and names each that it breaks. It works in a new folder below
 * `folder`, and removes what it wrote.
 *
 * @example
 * await expectStore("vault://tests", { store: vault, settings: { root: "/tmp/vault", key: "open sesame" } });
 */
export async function expectStore(folder: string, expectation: StoreExpectation = {}): Promise<void> {
  const { store: definition, settings } = checkKeys("expectStore", expectation, ["store", "settings"]);
  if (definition && schemeOf(folder) !== definition.scheme)
    throw new UsageError(`The folder for this store's test must start with ${definition.scheme}://.`);
  const redact = redactor(storeSecrets([settings, { folder }]));
  const opened: Stores[] = [];
  const open = async (): Promise<{ store: Store; mounted: string }> => {
    const stores = new Stores(definition ? [definition] : []);
    opened.push(stores);
    const mounted = await stores.mount(folder, settings);
    return { store: await stores.of(mounted), mounted };
  };
  const reopen = async (): Promise<Store> => (await open()).store;

  const lines: string[] = [];
  const note = (subject: string) => (error: unknown) => void lines.push(`${subject}: ${messageOf(error)}`);
  const scratch = await mkdtemp(join(tmpdir(), "dpk-sql-test-"));
  const run = async (): Promise<void> => {
    const { store, mounted } = await open();
    const root = below(mounted, `dpk-contract-${randomBytes(4).toString("hex")}`);
    const trials: StoreTrial[] = [];
    for (const [promise, check] of Object.entries({ ...REQUIRED_PROMISES, ...OPTIONAL_PROMISES })) {
      const trial = new StoreTrial(store, below(root, String(trials.length)), scratch, reopen);
      trials.push(trial);
      await check(trial).catch(note(`Broken promise "${promise}"`));
    }
    await clear(store, root, trials).catch(note(`Files may be left in ${root}`));
  };
  await run().catch(note(`The store of ${folder} cannot be opened`));
  await Promise.all([...opened.map((stores) => stores.close()), rm(scratch, { recursive: true, force: true })]);
  if (lines.length > 0) throw new AssertionError({ message: redact(lines.join("\n")) });
}
