import { labAuthority } from "./debianRoots";
import { goPrograms } from "./goPrograms";
import { checkHost, installPackages } from "./host";
import { imageStore } from "./imageStore";

/** Where the parts of a world are on this machine. */
export interface Parts {
  authority: string;
  /** Absent for a world that has only the internet. */
  clusters?: { programs: Record<string, string>; imageStore: string };
}

/** Installs and builds whatever is missing. This is the only stage that uses the machine's network. */
export async function prepare(options: { clusters: boolean }): Promise<Parts> {
  await checkHost(options);
  await installPackages(options);
  const authority = await labAuthority();
  if (!options.clusters) return { authority };
  const [programs, store] = await Promise.all([goPrograms(), imageStore()]);
  return { authority, clusters: { programs, imageStore: store } };
}
