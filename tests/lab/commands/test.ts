/** `npm run test:lab -- [--lanes=N] [files] [mocha options]`: runs tests inside a world. */
import { existsSync, mkdtempSync, openSync, closeSync, readdirSync, readFileSync, rmSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { buildPackage, defaultName, exitAfter, findWorld, withWorld, type RunningWorld } from "../driver";
import { prepare } from "../prepare";
import { runPrepareHooks } from "../prepare/hooks";
import { LabError } from "../support/labError";
import { say } from "../support/progress";

function parseArguments(args: string[]) {
  const isFile = (arg: string) => arg.endsWith(".test.ts");
  const isLanes = (arg: string) => arg.startsWith("--lanes");
  const lanes = args.find(isLanes) ?? "--lanes=1";
  if (!/^--lanes=[1-8]$/.test(lanes)) throw new LabError(`"${lanes}" is not understood. Write --lanes=2.`);
  const files = args.some(isFile) ? args.filter(isFile) : ["tests/e2e", "tests/proxy"].flatMap(testsIn);
  const missing = files.find((file) => !existsSync(file));
  if (missing) throw new LabError(`There is no test file ${missing}.`);
  const options = args.filter((arg) => !isFile(arg) && !isLanes(arg));
  return { files, options, lanes: Math.min(Number(lanes.at(-1)), files.length) };
}

function testsIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => name.endsWith(".test.ts")).map((name) => path.join(folder, name));
}

exitAfter(async () => {
  const { files, options, lanes } = parseArguments(process.argv.slice(2));
  const clusters = files.some((file) => path.basename(path.dirname(file)) !== "proxy");
  const mocha = (...files: string[]) => [
    "mocha",
    "--timeout=600000",
    "--slow=60000",
    "--exit",
    ...options,
    ...files,
  ];

  await prepare({ clusters });
  const scratch = mkdtempSync(path.join(os.tmpdir(), "lab-tests-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  const env = { LAB_PREPARED: scratch };
  await buildPackage();
  await runPrepareHooks(files, scratch);

  if (lanes === 1) {
    const runAll = (world: RunningWorld) => world.run(mocha(...files), { env });
    const running = await findWorld();
    if (running && clusters && !running.hasClusters)
      throw new LabError(
        `The world "${defaultName}" has no clusters. Stop it, or set LAB_NAME to another name.`,
      );
    return running ? runAll(running) : withWorld({ clusters }, runAll);
  }

  // Each lane is a world that takes the next file when it is free, the long ones first. A file's report is printed whole.
  const isLong = (file: string) => Number(/e2e\/(workload|fleet|proxy|mainJob)\.test/.test(file));
  const queue = files.toSorted((one, other) => isLong(other) - isLong(one));
  const failed: string[] = [];
  async function runQueue(world: RunningWorld) {
    for (let file = queue.shift(); file; file = queue.shift()) {
      say(`${file} ...`);
      const report = path.join(scratch, `${queue.length}.txt`);
      const output = openSync(report, "w");
      if ((await world.run(mocha(file), { env, stdio: ["ignore", output, output] })) !== 0) failed.push(file);
      closeSync(output);
      console.log(`\n${file}${readFileSync(report, "utf8")}`);
    }
  }
  const names = Array.from({ length: lanes }, (_, lane) => `${defaultName}-lane${lane + 1}`);
  await Promise.all(names.map((name) => withWorld({ name, clusters }, runQueue)));
  say(failed.length > 0 ? `Failed: ${failed.join(", ")}` : `All ${files.length} files passed.`);
  return failed.length > 0 ? 1 : 0;
});
