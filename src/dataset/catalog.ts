import * as builtIn from "../../transforms/index.js";
import { definitionOf, type AnyDefinition, type AnyTransform } from "../authoring/define-transform.js";
import { UsageError } from "../errors.js";
import { listNames, suggest } from "../suggest.js";

/** The transforms that can be called by name. */
export class Catalog {
  readonly #definitions = new Map<string, AnyDefinition>();

  constructor() {
    for (const transform of Object.values<AnyTransform>(builtIn))
      this.#definitions.set(definitionOf(transform).name, definitionOf(transform));
  }

  get all(): AnyDefinition[] {
    return [...this.#definitions.values()].sort((a, b) => a.name.localeCompare(b.name, "en"));
  }

  /** `commands` are other words that the name may be a misspelling of. */
  find(name: string, commands: readonly string[] = []): AnyDefinition {
    const found = this.#definitions.get(name.replaceAll("-", "_"));
    if (found) return found;
    const names = this.all.map((definition) => definition.name);
    throw new UsageError(
      `There is no transform "${name}".${suggest(name, [...names, ...commands])} There are: ${listNames(names)}.`,
    );
  }
}
