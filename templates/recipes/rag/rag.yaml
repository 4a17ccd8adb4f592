# From documents to chunks with embeddings, for retrieval.
#
#   npm install --ignore-scripts onnxruntime-node
#   dpk-sql run rag.yaml IN OUT
#
# IN holds PDF, DOCX, HTML, Markdown or text files, or zip archives of them.
# --var EMBEDDING_MODEL=owner/name takes another model with ONNX weights.
version: 1
input: in
output: out
steps:
  # Documents: a row of Markdown for each. Those of a folder share their files.
  - docling2parquet:
      batch_size: 1000

  # Duplicates: copies, and then drafts of the same document, of which the longest stays.
  - ededup
  - fdedup:
      shingle_option: mixed

  # Chunks: a section for each heading, and then pieces that fit the 256 tokens which the model reads.
  - doc_chunk:
      chunking_type: li_markdown
  - doc_chunk:
      chunking_type: li_token_text
      chunk_size_tokens: 200
      chunk_overlap_tokens: 20
      output_source_doc_id_column_name: section_id

  # A chunk that several documents share, such as a disclaimer, would fill the results of a search.
  - ededup

  # Embeddings, in the column "embeddings". Embed your queries with the same model.
  - text_encoder:
      model_name: ${EMBEDDING_MODEL:-Xenova/all-MiniLM-L6-v2}
