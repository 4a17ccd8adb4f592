import type { FastTextModel } from "./fasttext-file.js";
import { TextVectors } from "./text-vector.js";

/** fastText adds this to each probability before it takes the logarithm, and users' thresholds have seen the result. */
const EPSILON = 1e-5;

interface Prediction {
  /** Its place among the model's labels. */
  readonly label: number;
  readonly probability: number;
}

/** From the product of a text's vector with each row of the output matrix. */
type Head = (product: (row: number) => number) => Prediction;

const sigmoid = (value: number): number => 1 / (1 + Math.exp(-value));

/** The Huffman tree of the labels' counts: the children of each inner node, whose numbers follow the labels'. */
function treeOf(labels: FastTextModel["labels"]): [number, number][] {
  const counts = labels.map(({ count }) => count);
  const children: [number, number][] = [];
  let [leaf, inner] = [labels.length - 1, labels.length];
  const rarest = (): number => ((counts[leaf] ?? Infinity) < (counts[inner] ?? Infinity) ? leaf-- : inner++);
  while (children.length < labels.length - 1) {
    const [left, right] = [rarest(), rarest()];
    children.push([left, right]);
    counts.push((counts[left] ?? 0) + (counts[right] ?? 0));
  }
  return children;
}

function treeHead({ labels }: FastTextModel): Head {
  const tree = treeOf(labels);
  return (product) => {
    let best = { label: 0, probability: 0 };
    const visit = (node: number, probability: number): void => {
      if (probability < best.probability) return;
      const children = tree[node - labels.length];
      if (!children) return void (best = { label: node, probability });
      const toRight = sigmoid(product(node - labels.length));
      visit(children[0], probability * (1 - toRight + EPSILON));
      visit(children[1], probability * (toRight + EPSILON));
    };
    visit(2 * labels.length - 2, 1);
    return best;
  };
}

/** fastText looks these up in a table of 512 steps. */
const steppedSigmoid = (value: number): number =>
  Math.abs(value) > 8 ? Number(value > 0) : sigmoid(Math.floor((value + 8) * 32) / 32 - 8);

function flatHead({ labels, loss }: FastTextModel): Head {
  return (product) => {
    const scores = labels.map((_, label) => (loss === "softmax" ? product(label) : steppedSigmoid(product(label))));
    const highest = scores.reduce((a, b) => Math.max(a, b));
    const share = (): number => 1 / scores.reduce((sum, score) => sum + Math.exp(score - highest), 0);
    return { label: scores.lastIndexOf(highest), probability: (loss === "softmax" ? share() : highest) + EPSILON };
  };
}

/** The likeliest label of a text, as fastText predicts it with line ends read as spaces. */
export function classifierOf(model: FastTextModel): (text: Buffer) => Prediction | undefined {
  const vectors = new TextVectors(model);
  const head = model.loss === "tree" ? treeHead(model) : flatHead(model);
  const rows = model.labels.map((_, row) => {
    const cells = new Float64Array(model.dimension);
    model.output.add(row, cells);
    return cells;
  });
  return (text) => {
    const vector = vectors.of(text);
    return vector && head((row) => rows[row]?.reduce((sum, cell, at) => sum + cell * (vector[at] ?? 0), 0) ?? 0);
  };
}
