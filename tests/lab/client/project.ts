import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { files } from "../plan";
import { checkoutDir } from "../support/folders";

/** A new folder with these files, in which "aks-private-egress" (this checkout's dist/) and Pulumi resolve. */
export function project(contents: Record<string, string> = {}): string {
  const parent = mkdtempSync(`${files.tmp}/project-`);
  const folder = path.join(parent, "project");
  mkdirSync(path.join(folder, "node_modules"), { recursive: true });
  symlinkSync(path.join(checkoutDir, "node_modules"), path.join(parent, "node_modules"));
  symlinkSync(checkoutDir, path.join(folder, "node_modules/aks-private-egress"));
  for (const [name, text] of Object.entries(contents)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), text);
  }
  return folder;
}

/** The checkout's own Pulumi project, in a folder where stack config can be written without littering it. */
export function rootProject(): string {
  const folder = mkdtempSync(`${files.tmp}/root-project-`);
  copyFileSync(path.join(checkoutDir, "Pulumi.yaml"), path.join(folder, "Pulumi.yaml"));
  for (const name of readdirSync(checkoutDir).filter((name) => !/^(Pulumi\.|\.)/.test(name)))
    symlinkSync(path.join(checkoutDir, name), path.join(folder, name));
  return folder;
}
