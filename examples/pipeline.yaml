# yaml-language-server: $schema=../pipeline.schema.json
# dpk-sql run examples/pipeline.yaml IN OUT --var MIN_LENGTH=200
version: 1
steps:
  - where: length(contents) >= ${MIN_LENGTH:-20}
  - ededup
  - doc_id:
      hash_column: document_id
      int_column: row_id
  - sql: SELECT *, '${COLLECTION:-crawl}' AS collection FROM input
  - resize:
      max_rows_per_table: 100000
