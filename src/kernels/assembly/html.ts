// The HTML parser. The host adds its tags, attributes and vocabularies. For each page it puts valid UTF-8 where `place`
// says, calls `begin`, and then `build` until that is finished.
export { addAttribute, addTag, SCRATCH } from "./html/markup";
export { place, textEnd, textStart } from "./html/memory";
export { begin, body, build, isShared, openGraphTitle, tagCount, titleEnd, titleStart } from "./html/tree";
export { tokenize, TOKENS } from "./html/tokenizer";
export { addWord } from "./html/vocabulary";
