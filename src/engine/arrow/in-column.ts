import { messageOf } from "../../errors.js";

/** Names the column in whatever `work` throws, which is a clause about it: "holds …". */
export function inColumn<Result>(name: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw new Error(`Column ${JSON.stringify(name)} ${messageOf(cause)}`, { cause });
  }
}
