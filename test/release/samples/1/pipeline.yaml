version: 1
steps:
  - ededup:
      doc_column: contents
  - size
