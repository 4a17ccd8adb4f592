// Runs the reference tokenizer, whose calls are promises, for a thread that cannot wait for one.
import { workerData, type MessagePort } from "node:worker_threads";
import { messageOf } from "../../errors.js";
import { native } from "./native.js";

export interface Question {
  readonly text: string;
  readonly wantsOffsets: boolean;
}

/** `offsets` has each token's start and end, in code points. A failure is the text's only if the tokenizer has loaded. */
export type Answer =
  | { readonly ids: Uint32Array; readonly offsets: Uint32Array }
  | { readonly failure: string; readonly hasLoaded: boolean };

const { json, port, answered } = workerData as { json: string; port: MessagePort; answered: Int32Array };
let tokenizer: ReturnType<ReturnType<typeof native>["Tokenizer"]["fromString"]> | undefined;

async function answer({ text, wantsOffsets }: Question): Promise<Answer> {
  try {
    tokenizer ??= native().Tokenizer.fromString(json);
    const encoding = await tokenizer.encode(text, null, { addSpecialTokens: false });
    const offsets = wantsOffsets ? encoding.getOffsets().flat() : [];
    return { ids: Uint32Array.from(encoding.getIds()), offsets: Uint32Array.from(offsets) };
  } catch (error) {
    return { failure: messageOf(error), hasLoaded: tokenizer !== undefined };
  }
}

port.on("message", (question: Question) => {
  void answer(question).then((reply) => {
    port.postMessage(reply);
    Atomics.store(answered, 0, 1);
    Atomics.notify(answered, 0);
  });
});
