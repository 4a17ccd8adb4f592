export const POOLINGS = ["mean", "cls", "max", "last"] as const;
export type Pooling = (typeof POOLINGS)[number];

/** Where sentence-transformers keeps what it does around the network. */
export const SETTINGS_FILES = [
  "modules.json",
  "1_Pooling/config.json",
  "sentence_bert_config.json",
  "config_sentence_transformers.json",
];
