import type { Options } from "./options.js";

export interface Banding {
  readonly threshold: number;
  readonly bands: number;
  readonly rows: number;
  readonly isChosen: boolean;
}

/**
 * With b bands of r values, documents of similarity s share a band with the chance 1 - (1 - s^r)^b, which rises most
 * steeply near (1/b)^(1/r) (Leskovec, Rajaraman and Ullman, Mining of Massive Datasets, chapter 3). For a threshold
 * alone, this takes the longest bands that put that point at or below it.
 */
export function bandingOf(options: Options): Banding {
  const { jaccardSimilarityThreshold: threshold, numPermutations: values, numBands, numMinhashesPerBand } = options;
  if (threshold === undefined || (numBands ?? numMinhashesPerBand) !== undefined)
    return { threshold: threshold ?? 0.75, bands: numBands ?? 14, rows: numMinhashesPerBand ?? 8, isChosen: false };
  let rows = values;
  while (rows > 1 && Math.floor(values / rows) ** (-1 / rows) > threshold) rows--;
  return { threshold, bands: Math.floor(values / rows), rows, isChosen: true };
}
