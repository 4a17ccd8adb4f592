// Values that one worker builds for all the workers of its host. The host's own thread keeps them and hands them out.
import { once } from "node:events";
import { MessageChannel, parentPort, type MessagePort } from "node:worker_threads";

/** A worker asks the host for a value. An empty answer on the port tells the worker to build it and to send it back. */
export interface ValueRequest {
  readonly valueKey: string;
  readonly port: MessagePort;
}

/** Nothing stands for a value that has not been built. */
type Answer = { readonly value: unknown } | undefined;

const answers = new Map<string, Promise<Answer>>();

const nextAnswer = async (port: MessagePort): Promise<Answer> => ((await once(port, "message")) as [Answer])[0];

/** In the host: answers the requests for one key in turn. After a build has failed, the next worker tries by itself. */
export function serveValue({ valueKey, port }: ValueRequest): void {
  const earlier = answers.get(valueKey) ?? Promise.resolve(undefined);
  const answered = earlier.then((answer) => {
    port.postMessage(answer);
    return answer ?? nextAnswer(port);
  });
  answers.set(valueKey, answered);
}

/** In a worker: gives the value that another worker has built for this key, or else builds it. */
export async function buildOnce<Value>(valueKey: string, build: () => Promise<Value>): Promise<Value> {
  const { port1: port, port2: hostPort } = new MessageChannel();
  parentPort?.postMessage({ valueKey, port: hostPort } satisfies ValueRequest, [hostPort]);
  const answer = await nextAnswer(port);
  try {
    if (answer) return answer.value as Value;
    const value = await build();
    port.postMessage({ value } satisfies Answer);
    return value;
  } catch (error) {
    port.postMessage(undefined satisfies Answer);
    throw error;
  } finally {
    port.close();
  }
}
