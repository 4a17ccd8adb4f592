// The queries of an exchange, and the tables that each reads.
import { InternalError } from "../errors.js";
import { render, type Fragment } from "./fragment.js";
import { stepAt, type Plan } from "./plan.js";
import type { Exchange } from "./step.js";

export const KEYS = "keys";

/** A round, by its index, or one of the queries at which an exchange ends. */
export type Query = number | "decide" | "index" | "list";

export function exchangeAt(plan: Plan, step: number): Exchange {
  const { exchange } = stepAt(plan, step, "rows");
  if (!exchange) throw new InternalError(`Step ${step} of the plan has no exchange.`);
  return exchange;
}

export function fragmentFor({ rounds, decide, index, list }: Exchange, query: Query): Fragment {
  if (typeof query === "number") return rounds?.[query]?.value ?? [];
  return { decide, index: index?.entries, list: list?.query }[query] ?? [];
}

/** The tables that a query may read, each with the round that gives it. Naming one too many costs only time. */
export function tablesOf(exchange: Exchange, query: Query): { name: string; round?: number }[] {
  const words = new Set(
    render(fragmentFor(exchange, query), () => " ")
      .toLowerCase()
      .match(/\w+/g),
  );
  const earlier = (exchange.rounds ?? []).slice(0, typeof query === "number" ? query : undefined);
  return [{ name: KEYS }, ...earlier.map(({ name }, round) => ({ name, round }))].filter(({ name }) => words.has(name));
}

/** Whether the keys say which input file and row they are of. */
export function tracksRows({ rejects }: Plan, { index, list }: Exchange): boolean {
  return rejects || index !== undefined || list !== undefined;
}
