// The numbers that the parquet format gives to the fields and enumerations used here.

export const FileMetaData = {
  version: 1,
  schema: 2,
  rows: 3,
  rowGroups: 4,
  keyValues: 5,
  createdBy: 6,
  columnOrders: 7,
  encryption: 8,
} as const;
export const KeyValue = { key: 1, value: 2 } as const;
export const SchemaElement = {
  type: 1,
  typeLength: 2,
  repetition: 3,
  name: 4,
  children: 5,
  convertedType: 6,
  scale: 7,
  precision: 8,
  fieldId: 9,
  logicalType: 10,
} as const;
export const RowGroup = { columns: 1, bytes: 2, rows: 3, sortingColumns: 4, offset: 5, compressedBytes: 6 } as const;
export const SortingColumn = { leaf: 1 } as const;
export const ColumnChunk = { filePath: 1, offset: 2, metadata: 3 } as const;
export const ColumnMetaData = {
  type: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  bytes: 6,
  compressedBytes: 7,
  dataOffset: 9,
  indexOffset: 10,
  dictionaryOffset: 11,
  statistics: 12,
  bloomOffset: 14,
  bloomLength: 15,
} as const;
export const Statistics = { nulls: 3, most: 5, least: 6 } as const;
export const PageHeader = {
  type: 1,
  bytes: 2,
  compressedBytes: 3,
  checksum: 4,
  data: 5,
  dictionary: 7,
  dataV2: 8,
} as const;
export const DataPageHeader = { values: 1, encoding: 2 } as const;
export const DataPageHeaderV2 = {
  values: 1,
  nulls: 2,
  rows: 3,
  encoding: 4,
  definitionBytes: 5,
  repetitionBytes: 6,
  isCompressed: 7,
} as const;
export const PageType = { dictionary: 2, dataV2: 3 } as const;
export const Encoding = { plain: 0, plainDictionary: 2, runs: 3, dictionary: 8 } as const;
export const Codec = { none: 0, snappy: 1, gzip: 2, brotli: 4, zstd: 6, lz4: 7 } as const;
export const ColumnOrder = { typeDefined: 1 } as const;

export const Physical = { boolean: 0, int32: 1, int64: 2, int96: 3, float: 4, double: 5, bytes: 6, fixed: 7 } as const;
export const INT96_BYTES = 12;
export const Repetition = { required: 0, optional: 1, repeated: 2 } as const;
export const Converted = {
  utf8: 0,
  map: 1,
  mapKeyValue: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  timeMillis: 7,
  timeMicros: 8,
  timestampMillis: 9,
  timestampMicros: 10,
  uint8: 11,
  int8: 15,
  int64: 18,
  json: 19,
  interval: 21,
} as const;
export const Logical = {
  string: 1,
  map: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  time: 7,
  timestamp: 8,
  integer: 10,
  null: 11,
  json: 12,
  uuid: 14,
  float16: 15,
  variant: 16,
} as const;
