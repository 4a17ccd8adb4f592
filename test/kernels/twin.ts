/** The kernel's plain twin. */
export const plainNormalize = (text: string) =>
  text
    .replace(/[ \n]/g, "")
    .toLowerCase()
    .replace(/[!-/:-@[-`{-~]/g, "");
