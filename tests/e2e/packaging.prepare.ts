import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkoutDir } from "../lab/support/folders";
import { run } from "../lab/support/run";

/** Packs the package, and installs it from git, which also fills npm's cache for the templates' offline installs. */
export async function prepare(folder: string): Promise<void> {
  await run(["npm", "run", "build"], { cwd: checkoutDir });
  const pack = ["npm", "pack", "--ignore-scripts", "--json", "--pack-destination", folder];
  const [{ filename, files }] = JSON.parse(await run(pack, { cwd: checkoutDir }));
  writeFileSync(join(folder, "files.json"), JSON.stringify(files.map(({ path }) => path)));

  // The templates as shipped, but for where the package itself comes from.
  const templates = join(folder, "templates");
  await run(["tar", "-xzf", filename], { cwd: folder });
  cpSync(join(folder, "package/stacks/templates"), templates, { recursive: true });
  const manifestFrom = (side: string, source: string) => {
    const manifest = JSON.parse(readFileSync(join(templates, side, "package.json"), "utf8"));
    return { ...manifest, dependencies: { ...manifest.dependencies, "aks-private-egress": source } };
  };
  for (const side of ["corporate", "workload"]) {
    const manifest = manifestFrom(side, `file:${join(folder, filename)}`);
    writeFileSync(join(templates, side, "package.json"), JSON.stringify(manifest));
  }

  const fromGit = join(folder, "from-git");
  const { devDependencies } = manifestFrom("workload", "");
  const manifest = { dependencies: { "aks-private-egress": `git+file://${checkoutDir}` }, devDependencies };
  mkdirSync(fromGit);
  writeFileSync(join(fromGit, "package.json"), JSON.stringify(manifest));
  await run(["npm", "install", "--prefer-offline", "--no-audit", "--no-fund"], { cwd: fromGit });
}
