# From crawled text to token ids for pretraining.
#
#   dpk-sql run pretrain.yaml IN OUT --rejected why/
#   dpk-sql report OUT
#
# IN holds parquet, JSON Lines or CSV files with the text in the column "text" or "contents".
# --var KEEP_LANGUAGE=de or --var TOKENIZER=owner/name changes a setting without an edit.
version: 1
input: in
output: out
steps:
  # Language. 0.65 is FineWeb's threshold.
  - lang_id:
      output_lang_column_name: detected_lang
      output_score_column_name: detected_lang_score
  - filter:
      criteria_list:
        - detected_lang = '${KEEP_LANGUAGE:-en}'
        - detected_lang_score >= 0.65

  # Quality. These rules were made for English: for another language, look at what they reject, and adjust them.
  - quality_filter:
      preset: [gopher, fineweb]

  # Duplicates: first the exact ones, which are cheap to find, and then the near ones.
  - ededup
  - fdedup:
      shingle_option: mixed

  # An id that leads back to the source text. If your rows have one, drop this step and name that column below.
  - doc_id:
      hash_column: source_hash

  # Personal information: e-mail addresses, phone and card numbers, keys and the like.
  - pii_redactor:
      transformed_contents: "" # In place of the text.

  # Tokens, as parquet. For Megatron's .bin and .idx files, write tokenization2megatron with append_eod: true.
  - tokenization:
      tokenizer: ${TOKENIZER:-openai-community/gpt2}
      doc_id_column: source_hash
