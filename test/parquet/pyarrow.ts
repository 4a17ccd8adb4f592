import { runPython } from "../integration/environment.js";

const DIFFERENCES = `
import json, sys
import pyarrow as pa, pyarrow.parquet as pq

def describe(field):
    """All about a field but the names that only spell a list or a map."""
    kind = field.type
    if isinstance(kind, pa.BaseExtensionType): own = [str(kind), describe(pa.field("", kind.storage_type))]
    elif pa.types.is_map(kind): own = ["map", kind.keys_sorted, describe(kind.key_field), describe(kind.item_field)]
    elif pa.types.is_struct(kind): own = [[child.name, describe(child)] for child in kind]
    elif kind.num_fields: own = [kind.id, getattr(kind, "list_size", 0), describe(kind.field(0))]
    else: own = str(kind)
    return [own, field.nullable, field.metadata or {}]

def values(array):
    """Plain values that compare well: NaN equals NaN, a time is its number, and only an ordered dictionary's entries count."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType): return values(array.storage)
    if pa.types.is_dictionary(kind): return [kind.ordered and values(array.dictionary), values(array.dictionary_decode())]
    valid = array.is_valid().to_pylist()
    if pa.types.is_struct(kind): return [valid, *map(values, array.flatten())]
    if pa.types.is_map(kind): return [valid, array.offsets.to_pylist(), values(array.values)]
    if kind.num_fields: return [array.value_lengths().to_pylist(), values(array.flatten())]
    if pa.types.is_temporal(kind): return array.view(pa.int32() if kind.bit_width == 32 else pa.int64()).to_pylist()
    return repr(array.to_pylist())

def same_values(a, b):
    return values(a.combine_chunks()) == values(b.combine_chunks())

def differences(paths, lost):
    before, after = (pq.ParquetFile(path).read() for path in paths)
    if lost >= 0: before = pa.concat_tables([before.slice(0, lost), before.slice(lost + 1)])
    found = {}
    for index, field in enumerate(before.schema):
        now = after.schema.field(index)
        if now.name != field.name: found[field.name] = f"name: {now.name}"
        elif describe(now) != describe(field): found[field.name] = f"type: {now.type}"
        elif not same_values(before.column(index), after.column(index)): found[field.name] = "values"
    return found

found = {paths[0]: differences(paths, int(sys.argv[2])) for paths in json.loads(sys.argv[1])}
print(json.dumps({path: columns for path, columns in found.items() if columns}))
`;

/** As {@link differences}, for each first file that has any. Python starts once, which is most of the time. */
export function differencesOfAll(pairs: readonly (readonly [before: string, after: string])[], lostRow = -1) {
  return runPython(DIFFERENCES, JSON.stringify(pairs), String(lostRow));
}

/** The columns of `before` that pyarrow reads differently in the same place of `after`, each with what differs. */
export function differences(before: string, after: string): Record<string, string> {
  return differencesOfAll([[before, after]])[before] ?? {};
}

/** Runs Python with pyarrow imported and `path` set, and gives the value of the variable `result`. */
export function withPyarrow(path: string, program: string) {
  const imports = "import datetime, decimal, json, sys\nimport pyarrow as pa, pyarrow.parquet as pq";
  return runPython(
    `${imports}\npath, result = sys.argv[1], None\n${program}\nprint(json.dumps(result, default=str))`,
    path,
  );
}
