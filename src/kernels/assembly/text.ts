// The text kernels. The host puts one text of valid UTF-8 where `place` says, and then calls any of the others.
export { RESULTS, allocate, place } from "./text/memory";
export { lineStats } from "./text/lines";
export { repetition } from "./text/repetition";
export { countSubstring, holdsLoosely } from "./text/search";
export { sentenceBounds, splitSentences } from "./text/sentences";
export { tokenStats } from "./text/token-stats";
export { splitTokens, tokenStarts } from "./text/tokens";
export { addWord, containsWord, reserveWords } from "./text/word-list";
export { bareWordStats, wordStats } from "./text/words";
