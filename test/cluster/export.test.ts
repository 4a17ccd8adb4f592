import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";

async function exported(text: string) {
  const { root, run } = await workspace();
  writeFile(`${root}/p.yaml`, `version: 1\n${text}`);
  return run("export kfp p.yaml");
}

test.each([
  ["s3: { secret_key: MARKER }\nsteps: [noop]", /p.yaml:2: s3 holds a secret/],
  ["steps:\n  - noop: { pwd: MARKER }", /p.yaml:3: pwd holds a secret/],
  ["steps:\n  - noop: { pwd: '${PWD:-MARKER}' }", /pwd holds a secret/],
  ["steps:\n  - blocklist: { blocked_domain_list_path: lists }", /is a path on this machine/],
  ["steps: [ededupe]", /Did you mean "ededup"/],
  ["steps:\n  - ededup: { colum: a }", /has no key "colum"/],
  ["steps:\n  - where: a = ${", /a variable is written/],
])("%j is not exported", async (text, message) => {
  const { code, stdout, stderr } = await exported(text);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain("MARKER");
});

test.each([
  ["input: s3://a/${DAY}\noutput: s3://b/${DAY:-1}", "pipeline(var_DAY: str)"],
  ["input: s3://a/in\noutput: clean/${DAY}", 'pipeline(output: str, input: str = "s3://a/in")'],
  ["input: in\ns3: { secret_key: '${KEY}' }", "pipeline(input: str, output: str)"],
])("%j gives the parameters of %s", async (text, signature) => {
  expect((await exported(`${text}\nsteps: [noop]`)).stdout).toContain(`def ${signature}:`);
});
