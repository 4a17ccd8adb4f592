// An element whose end has not come yet.
import { Element, type Node } from "./element.js";
import { isRenderedFormula } from "./formulas.js";
import { RUN } from "./tags.js";

/** The children of all open elements, end to end. An element takes its own when it ends, so its array has no spare room. */
export class Children {
  count = 0;
  readonly nodes: Node[] = [];

  push(node: Node): void {
    this.nodes[this.count++] = node;
  }

  takeFrom(start: number): Node[] {
    const taken = this.nodes.slice(start, this.count);
    this.count = start;
    return taken;
  }
}

/** One object serves each element that comes at its depth, since a page has thousands. */
export class OpenElement {
  element = new Element(RUN);
  /** Its end tag has come too early, inside a block. It ends with that block. */
  isEnding = false;
  /** The depths of the innermost such elements, this one included, or 0. */
  block = 0;
  scope = 0;
  list = 0;
  link = 0;
  /** The depth of the next open element of the same tag, or 0. */
  outer = 0;
  isUnseen = false;
  isInListing = false;
  readonly #children: Children;
  #start = 0;
  // The run is the inline content since the last block.
  #runStart = 0;
  #runLength = 0;
  #runLinked = 0;
  #runHolds = 0;

  constructor(children: Children) {
    this.#children = children;
  }

  get hasRun(): boolean {
    return this.#children.count > this.#runStart;
  }

  begin(element: Element): void {
    this.element = element;
    this.isEnding = false;
    this.#start = this.#children.count;
    this.#beginRun();
  }

  addText(text: string, length: number, linked: number): void {
    this.#children.push(text);
    this.#growRun(length, linked, 0);
  }

  add(child: Element): void {
    if (!child.isBlock || this.isInListing) {
      this.#children.push(child);
      return this.#growRun(child.length, child.linked, child.holds);
    }
    const { element } = this;
    this.#endRun();
    this.#children.push(child);
    this.#beginRun();
    element.holdsBlocks = true;
    element.length += child.length;
    element.linked += child.linked;
    element.holds |= child.holds;
  }

  /** Takes the inline content of an element that has just ended without `finish`, and so makes no node of its own. */
  absorb({ length, linked, holds }: Element): void {
    this.#growRun(length, linked, holds);
  }

  finish(): Element {
    if (this.element.holdsBlocks) this.#endRun();
    if (this.#children.count > this.#start) this.element.children = this.#children.takeFrom(this.#start);
    return this.element;
  }

  /** A page that was saved after MathJax ran has each formula's rendering before its script. */
  removeRenderedFormula(): void {
    const children = this.#children;
    for (let at = children.count - 1; at >= this.#start; at--) {
      const node = children.nodes[at] as Node;
      if (node === " ") continue;
      if (typeof node === "string" || !isRenderedFormula(node)) return;
      this.element.length -= node.length;
      if (at >= this.#runStart) this.#runLength -= node.length;
      children.count = at;
      this.#runStart = Math.min(this.#runStart, at);
    }
  }

  #beginRun(): void {
    this.#runStart = this.#children.count;
    this.#runLength = this.#runLinked = this.#runHolds = 0;
  }

  #growRun(length: number, linked: number, holds: number): void {
    const { element } = this;
    element.length += length;
    element.linked += linked;
    element.holds |= holds;
    this.#runLength += length;
    this.#runLinked += linked;
    this.#runHolds |= holds;
  }

  #endRun(): void {
    if (this.#runLength === 0 && this.#runHolds === 0) return void (this.#children.count = this.#runStart);
    const run = new Element(RUN);
    run.children = this.#children.takeFrom(this.#runStart);
    run.length = this.#runLength;
    run.linked = this.#runLinked;
    run.holds = this.#runHolds;
    this.#children.push(run);
  }
}
