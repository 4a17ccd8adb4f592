# kubectl create configmap dpk-sql --from-file deploy/pipeline.yaml
version: 1
input: s3://corpora/crawl
output: s3://corpora/clean
# A pod that is started again goes on where the last one stopped.
resume: true
steps:
  - doc_id:
      hash_column: document_id
  - ededup
  - resize:
      max_rows_per_table: 100000
