// All that reads HTML, to be loaded in one piece when the first page comes.
export { mainContent, visible } from "./html-main.js";
export { render } from "./html-render.js";
export { readPage } from "./html-tree.js";
