import type { FunctionTools } from "../../authoring/code-parts.js";
import type { AnyDefinition } from "../../authoring/definition.js";
import { rethrowBug, UsageError } from "../../errors.js";
import type { Code, Step } from "../../plan/step.js";
import { macroNameOf, statementsIn } from "../../sql-text.js";
import type { StoreDefinition } from "../../storage/store.js";
import { describeThrow, StepCode } from "../context/step-code.js";
import type { TaskContext } from "../context/task-context.js";
import { registerScalar } from "../functions/scalar.js";
import { sqlMessage } from "../sql/sql-errors.js";

/** The definitions whose functions cannot travel, for a session on the thread that made them. */
export interface InlineCode {
  /** By step. */
  readonly steps: readonly (AnyDefinition | undefined)[];
  readonly stores: readonly StoreDefinition[];
}

/** Gives the value of a key, which only the first worker of the process to ask for it builds. */
export type BuildOnce = <Value>(key: string, build: () => Promise<Value>) => Promise<Value>;

async function importDefinition(name: string, { module = "" }: Code): Promise<AnyDefinition> {
  const { definitionsIn } = await import("../../authoring/modules.js");
  const found = (await definitionsIn(module)).find((definition) => definition.name === name);
  if (!found) throw new Error(`${module} does not export it`);
  return found;
}

async function loadCode(
  context: TaskContext,
  step: Step,
  code: Code,
  definition: AnyDefinition,
  { owners, buildOnce }: { readonly owners: Map<string, string>; readonly buildOnce: BuildOnce },
): Promise<StepCode> {
  const [{ readOptions }, { loadResources }] = await Promise.all([
    import("../../authoring/option-schema.js"),
    import("../../authoring/load-resources.js"),
  ]);
  const resources = await loadResources(context.stores, step.resources ?? [], "worker", context.signal);
  const options = readOptions(step.name, definition.options ?? {}, code.options, (key) => key);
  const given = { options, shared: code.shared, resources };

  // SQL has one name space, so two steps can share a function only if it is surely the same.
  const owner = JSON.stringify([
    step.name,
    code.module,
    definition.functions?.length ? [code.options, code.shared] : null,
  ]);
  let calls = 0;
  const tools: FunctionTools = {
    notice: (notice) => context.emit({ notice }),
    once: (build) => buildOnce(JSON.stringify([step.name, code, step.resources, calls++]), build),
  };
  for (const [name, sqlFunction] of Object.entries((await definition.functions?.({ ...given, ...tools })) ?? {})) {
    const earlier = owners.get(name.toLowerCase());
    if (earlier === owner) continue;
    if (earlier !== undefined)
      throw new Error(`an earlier step defines the function ${name} too. Rename one, or pass options as arguments`);
    owners.set(name.toLowerCase(), owner);
    (await import("../functions/user-function.js")).registerUserFunction(context.database, name, sqlFunction);
  }
  return new StepCode(definition, given, context.signal);
}

/** Of our own functions, this one alone takes long enough to load that other jobs should not wait for it. */
async function installMainText({ plan, database, reading }: TaskContext): Promise<void> {
  if (!plan.traits.some((traits) => traits.words.includes("dpk_main_text"))) return;
  registerScalar(database, (await import("../functions/main-text.js")).mainTextFunction(reading));
}

/** Gives a worker the tables, functions, macros and code of every step, so that any step can use another's. */
export async function installSteps(
  context: TaskContext,
  inline: InlineCode["steps"],
  buildOnce: BuildOnce,
): Promise<void> {
  await installMainText(context);
  const owners = new Map<string, string>();
  const macros = new Map<string, Step>();
  const done = new Set<string>();
  const isNew = (key: string): boolean => done.size < done.add(key).size;
  for (const [index, step] of context.plan.steps.entries()) {
    let describe = describeThrow;
    try {
      for (const resource of step.resources ?? []) {
        if (resource.as === "table" && isNew(resource.table))
          await (await import("./resource-table.js")).installTable(context, resource);
      }
      if (step.code) {
        const definition = inline[index] ?? (await importDefinition(step.name, step.code));
        context.code.set(step, await loadCode(context, step, step.code, definition, { owners, buildOnce }));
      }
      describe = sqlMessage;
      for (const statement of step.macros.flatMap(statementsIn)) {
        if (!isNew(statement)) continue;
        // With OR REPLACE, the later one would serve the earlier step too.
        const name = macroNameOf(statement);
        if (name !== undefined && (macros.get(name) ?? step) !== step)
          throw new Error(`an earlier step defines the macro ${name} too. Rename one, or pass options as arguments`);
        if (name !== undefined) macros.set(name, step);
        await context.run(statement);
      }
    } catch (error) {
      rethrowBug(error);
      throw new UsageError(
        `${step.name} cannot be loaded: ${error instanceof UsageError ? error.message : describe(error)}`,
      );
    }
  }
}
