import type { KeyFile, KeyTable } from "./tasks.js";

/** With fewer tasks, or fewer files for each, reading some rows twice costs less than sorting them again. */
export const FEWEST_TASKS = 8;
const FEWEST_FILES_PER_TASK = 4;

/**
 * Each task of an exchange reads at least a row group of each key file, so many small files would be read many times
 * over. If so, this gives a group of them for each task to merge first.
 */
export function mergesOf(
  { name, files, moves }: Pick<KeyTable, "name" | "moves"> & { readonly files: readonly KeyFile[] },
  tasks: number,
  groupRows: number,
): KeyTable[] {
  const rows = files.reduce((sum, file) => sum + file.rows, 0);
  const isWasteful = files.length >= tasks * FEWEST_FILES_PER_TASK && rows / files.length < tasks * groupRows;
  if (tasks < FEWEST_TASKS || !isWasteful || files.some(({ types }) => types !== files[0]?.types)) return [];
  const groups = Array.from({ length: tasks }, () => ({
    name,
    paths: [] as string[],
    moves: moves && ([] as [number, number, number][]),
  }));
  let before = 0;
  const places = files.map((file) => {
    const group = groups[Math.floor((before * tasks) / (rows + 1))];
    before += file.rows;
    return { group, place: (group?.paths.push(file.path) ?? 0) - 1 };
  });
  for (const [file, from, to] of moves ?? []) places[file]?.group?.moves?.push([places[file].place, from, to]);
  return groups.filter(({ paths }) => paths.length > 0);
}
