import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";

const SCRIPT = `</pre></script><script>document.title = "ran"</script><img src=x onerror="document.title = 'ran'">`;
const LONG = Array.from({ length: 200 }, (_, at) => `word${at}`).join(" ");

test("the page works offline, narrow and dark and by keyboard, and documents stay text", async () => {
  const rows = [`${SCRIPT} ${LONG} kept`, `${SCRIPT} ${LONG} gone`, SCRIPT, "x".repeat(900)];
  const { run, succeed, input, output } = await workspace({
    "<b>a.parquet": rows.map((contents, at) => ({ contents, lang: SCRIPT, "<i>score": at / 3 })),
  });
  writeFile(`${input}/<u>bad.parquet`, "no table");
  await run("fdedup,filter in out --rejected why --criteria-list", `["length(contents) > 200 /* <script> */"]`);
  await succeed("report out");

  const executablePath = execFileSync("sh", ["-c", "command -v chromium || command -v google-chrome"], {
    encoding: "utf8",
  }).trim();
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 340, height: 700 }, offline: true });
  const [problems, requests] = [[] as unknown[], [] as string[]];
  page.on("pageerror", (error) => problems.push(error)).on("console", (message) => problems.push(message.text()));
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(`${output}/report.html`).href);

  for (let presses = 0; presses < 9 && (await page.locator("details.reason[open]").count()) === 0; presses++) {
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
  }
  expect(await page.locator("del:visible, ins:visible").allInnerTexts()).toEqual(["gone", "kept"]);
  expect(await page.locator("pre").last().textContent()).toBe(SCRIPT);
  expect(await page.getByRole("region", { name: "Failures" }).innerText()).toContain("<u>bad.parquet");
  expect([await page.title(), await page.locator("script, img, u, i").count()]).toEqual(["fdedup → filter", 1]);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(340);

  const charts = "[...document.querySelectorAll('canvas')].map((canvas) => Chart.getChart(canvas).data.datasets[0])";
  const looks = `[getComputedStyle(document.body).backgroundColor, ...new Set(${charts}.map((set) => set.backgroundColor))]`;
  expect(await page.evaluate(`${charts}[0].data.join()`)).toBe("4,3,2,2");
  expect(await page.evaluate(looks)).toEqual(["rgb(255, 255, 255)", "#2b6cb0"]);
  await page.emulateMedia({ colorScheme: "dark" });
  await expect.poll(() => page.evaluate(looks), { timeout: 20_000 }).toEqual(["rgb(20, 24, 28)", "#63a4e8"]);
  expect([problems, requests.length]).toEqual([[], 1]);
});
