import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import { InputError } from "../../errors.js";
import { packageFile } from "../../package-files.js";
import type { LocatedTokens } from "../model.js";
import type { Definition } from "./definition.js";
import type { Answer, Question } from "./reference-thread.js";

/** A thread that has died says nothing to one that is blocked. The tokenizer is some thousand times as fast as this. */
const PATIENCE = { ms: 120_000, msPerCharacter: 0.1 };

const threads = new FinalizationRegistry<Worker>((thread) => void thread.terminate());

/** Hugging Face's tokenizer behind calls that block. Its thread starts with the first. */
export class Reference {
  readonly #definition: Definition;
  readonly #channel = new MessageChannel();
  readonly #answered = new Int32Array(new SharedArrayBuffer(4));
  #isStarted = false;

  constructor(definition: Definition) {
    this.#definition = definition;
  }

  #start(): void {
    const port = this.#channel.port2;
    const thread = new Worker(packageFile("dist/src/models/tokenizer/reference-thread.js"), {
      workerData: { json: JSON.stringify(this.#definition), port, answered: this.#answered },
      transferList: [port],
      execArgv: [],
    });
    thread.unref();
    threads.register(this, thread);
    this.#isStarted = true;
  }

  #ask(question: Question): Exclude<Answer, { failure: string }> {
    if (!this.#isStarted) this.#start();
    Atomics.store(this.#answered, 0, 0);
    this.#channel.port1.postMessage(question);
    const patience = PATIENCE.ms + PATIENCE.msPerCharacter * question.text.length;
    let isSilent = false;
    // The signal for the last answer may come so late that it ends this wait.
    while (!isSilent && Atomics.load(this.#answered, 0) === 0)
      isSilent = Atomics.wait(this.#answered, 0, 0, patience) === "timed-out";
    const answer = receiveMessageOnPort(this.#channel.port1)?.message as Answer | undefined;
    if (isSilent || !answer) {
      // A late answer must not be taken for that to the next text.
      this.#channel.port1.close();
      throw new InputError("the tokenizer has stopped answering.");
    }
    if ("failure" in answer)
      throw new InputError(`the tokenizer says: ${answer.failure}`, answer.hasLoaded ? { cause: "refused" } : {});
    return answer;
  }

  encode(text: string): Uint32Array {
    return this.#ask({ text, wantsOffsets: false }).ids;
  }

  locate(text: string): LocatedTokens {
    const { ids, offsets } = this.#ask({ text, wantsOffsets: true });
    const units = new Uint32Array(text.length + 1);
    for (let [at, count] = [0, 0]; at < text.length;) {
      at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
      units[++count] = at;
    }
    const side = (end: 0 | 1): Uint32Array => ids.map((_, token) => units[offsets[2 * token + end] ?? 0] ?? 0);
    return { ids, starts: side(0), ends: side(1) };
  }
}
