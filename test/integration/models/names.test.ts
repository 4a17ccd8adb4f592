// pii_redactor's names, with a network that tags each token by a table.
import { expect, test } from "vitest";
import { workspace } from "../../support/command.js";
import { writeFile } from "../../support/folder.js";
import { readColumn, texts } from "../../support/parquet.js";
import { runPython } from "../environment.js";

const LABELS = ["O", "B-PER", "I-PER", "B-LOC"];
const TAGS = { "[UNK]": 0, "[CLS]": 0, "[SEP]": 0, ada: 1, love: 2, "##lace": 0, paris: 3 };

const NETWORK = `import json, sys, numpy, onnx, onnx.parser
model = onnx.parser.parse_model("""<ir_version: 8, opset_import: ["" : 17]>
  tagger (int64[1, n] input_ids) => (float[1, n, 4] logits) { logits = Gather(table, input_ids) }""")
model.graph.initializer.append(onnx.numpy_helper.from_array(9 * numpy.eye(4, dtype="f")[json.loads(sys.argv[2])], "table"))
onnx.save(model, sys.argv[1])`;

test("whole names are found, also across the windows of a long text, and only of the types asked for", async () => {
  const long = (name: string) => `${"so ".repeat(191)}${name} ${"so ".repeat(400)}${name}`;
  const rows = texts("Ask Ada Lovelace, Ada or a@example.com in Paris.", long("Ada Lovelace"), null);
  const { root, succeed } = await workspace({ "a.parquet": rows });
  writeFile(`${root}/tagger/vocab.txt`, Object.keys(TAGS).join("\n"));
  writeFile(`${root}/tagger/config.json`, JSON.stringify({ id2label: { ...LABELS } }));
  runPython(NETWORK, `${root}/tagger/model.onnx`, JSON.stringify(Object.values(TAGS)));
  await succeed(
    "pii_redactor in out --transformed-contents contents --model tagger --entities",
    "['PERSON', 'EMAIL_ADDRESS']",
  );
  expect(await readColumn(`${root}/out`, "contents")).toEqual({
    "a.parquet": ["Ask <PERSON>, <PERSON> or <EMAIL_ADDRESS> in Paris.", long("<PERSON>"), null],
  });
});
