import { closeSync, mkdirSync, openSync } from "node:fs";
import path from "node:path";
import { attempt } from "./run";

/**
 * Takes a lock that the kernel drops when its holder dies, so none is ever stale.
 * Returns the function that releases it, or nothing if it is taken and `wait` is off.
 */
export async function lock(file: string, { wait }: { wait: boolean }): Promise<(() => void) | undefined> {
  mkdirSync(path.dirname(file), { recursive: true });
  const descriptor = openSync(file, "a");
  // The lock belongs to the open file, which stays open here after `flock` has ended.
  const { code } = await attempt(["flock", ...(wait ? [] : ["--nonblock"]), "3"], {
    stdio: ["ignore", "ignore", "inherit", descriptor],
  });
  if (code === 0) return () => closeSync(descriptor);
  closeSync(descriptor);
  if (wait) throw new Error(`Could not lock ${file}.`);
  return undefined;
}
