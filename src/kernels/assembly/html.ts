// The HTML tokenizer. The host adds the names that it knows, puts a page of valid UTF-8 where `place` says, and calls
// `tokenize` until that gives no more tokens.
export { addName, NAME } from "./html/names";
export { place, textEnd, textStart, TOKENS } from "./html/memory";
export { tokenize } from "./html/tokenizer";
