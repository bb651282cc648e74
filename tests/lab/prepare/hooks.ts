import { existsSync, mkdirSync } from "node:fs";
import path from "node:path";
import { step } from "../support/progress";

/**
 * Work that needs a registry cannot run in the world. For `x.test.ts`, the `prepare(folder)` exported by
 * `x.prepare.ts`, and by a `prepare.ts` beside it, runs outside first, each with an empty folder.
 */
export async function runPrepareHooks(testFiles: string[], parent: string): Promise<void> {
  const hooks = new Map(
    testFiles
      .flatMap((file): [string, string][] => [
        [path.basename(path.dirname(file)), path.join(path.dirname(file), "prepare.ts")],
        [path.basename(file, ".test.ts"), file.replace(/\.test\.ts$/, ".prepare.ts")],
      ])
      .map(([name, hook]) => [path.resolve(hook), name]),
  );
  for (const [hook, name] of hooks) {
    if (!existsSync(hook)) continue;
    const folder = path.join(parent, name);
    mkdirSync(folder, { recursive: true });
    await step(`Preparing for the ${name} tests`, () => require(hook).prepare(folder));
  }
}

/** The folder that `<name>.prepare.ts`, or `<name>/prepare.ts`, was given. */
export function preparedDir(name: string): string {
  if (!process.env.LAB_PREPARED) throw new Error("This test needs its preparation: use `npm run test:lab`.");
  return path.join(process.env.LAB_PREPARED, name);
}
