// What a transform gets for a resource that is a model.

/** The files of a model, on this machine's disk. */
export interface Model {
  /** The local path of each file that was asked for and exists, by its name in the model. */
  readonly files: ReadonlyMap<string, string>;
}

/** A text's tokens, without special ones. Token i stands for `text.slice(starts[i], ends[i])`. */
export interface LocatedTokens {
  readonly ids: Uint32Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** A Hugging Face tokenizer. It never truncates or pads, and no call waits, so a SQL function may use it. */
export interface Tokenizer {
  /**
   * The ids of a text, or of its UTF-8, without `prefix` and `suffix`. For a text that the model cannot spell, it
   * throws an error whose `cause` is "refused".
   */
  encode(text: string | Uint8Array): Uint32Array;
  /** As `encode`, with each token's place. It is several times as slow. */
  locate(text: string): LocatedTokens;
  /** The special tokens that the model expects before and after a text. */
  readonly prefix: readonly number[];
  readonly suffix: readonly number[];
  idOf(token: string): number | undefined;
  /** One more than the largest id. */
  readonly size: number;
  /** The model's tokenizer_config.json, or an empty object. */
  readonly config: Readonly<Record<string, unknown>>;
}

export interface Tensor<Data> {
  readonly data: Data;
  readonly dims: readonly number[];
}

/** A network in ONNX Runtime, which computes on the worker's own thread. */
export interface OnnxModel extends Model {
  readonly inputNames: readonly string[];
  readonly outputNames: readonly string[];
  /** Inputs that the network does not have are left out. */
  run(
    inputs: Readonly<Record<string, Tensor<BigInt64Array | Float32Array>>>,
  ): Promise<Readonly<Record<string, Tensor<Float32Array>>>>;
}
