-- The public SQL functions. Each gives NULL for NULL. They choose by overload, never by CASE, so that an argument is
-- evaluated once. The dpk_ functions are internal, and most are in src/engine/functions.

-- A blob's bytes, or the UTF-8 of any other value's text. Neither is copied.
CREATE MACRO dpk_bytes(value BLOB) AS value, (value) AS encode(value::VARCHAR);

-- A blob as UTF-8, or any other value's text: a column of nothing but NULL may have any type.
CREATE MACRO dpk_text(value BLOB) AS decode(value), (value) AS value::VARCHAR;

-- The sha256, sha512 or md5 of a value, in lower-case hex.
CREATE MACRO hex_digest(value, algorithm) AS dpk_hex_digest(dpk_bytes(value), lower(algorithm));

-- The SHA-256 of a string or blob, in hex. For other types, the first 16 digits of that of the value's Python JSON.
CREATE MACRO content_hash
  (value VARCHAR) AS dpk_sha256(encode(value)),
  (value BLOB) AS dpk_sha256(value),
  (value) AS dpk_json_hash(to_json(value));

-- The text in lower case, without spaces, line feeds and ASCII punctuation.
CREATE MACRO normalize_text(text) AS dpk_normalize(text::VARCHAR);

-- The 32 bytes of the normalised text's SHA-256: the key of exact deduplication.
CREATE MACRO normalized_hash(value) AS dpk_normalized_hash(dpk_bytes(value));
