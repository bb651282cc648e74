/** A node gets a child of the caller's own cgroup in each hierarchy, so it stays within the caller's limits. */
import * as fs from "node:fs";
import path from "node:path";
import { run } from "../support/run";

const base = "/sys/fs/cgroup";
const isVersion2 = () => fs.existsSync(`${base}/cgroup.controllers`);
const read = (file: string) => fs.readFileSync(file, "utf8").trim();
const words = (file: string) => read(file).split(/\s+/).filter(Boolean);

/** Version 2 shares controllers only among the children of an empty cgroup. The caller waits in this child. */
const callerLeaf = "lab.caller";

function hierarchies() {
  return read("/proc/self/cgroup")
    .split("\n")
    .map((line) => {
      const [, controllers, own] = /^\d+:([^:]*):(.*)$/.exec(line)!;
      const name = controllers!.replace("name=", "") || "unified";
      const mountPoint = isVersion2() ? base : `${base}/${name}`;
      return {
        controllers: controllers!,
        mountPoint,
        own: path.join(mountPoint, own!.replace(`/${callerLeaf}`, "")),
      };
    })
    .filter(({ controllers }) => !isVersion2() || controllers === "");
}

export function cgroupProblem(): string | undefined {
  try {
    const usable = hierarchies().filter(({ own }) => fs.existsSync(own));
    for (const { own } of usable) fs.accessSync(own, fs.constants.W_OK);
    const present = usable.flatMap(({ controllers, own }) =>
      isVersion2() ? words(`${own}/cgroup.controllers`) : controllers.split(","),
    );
    const missing = ["cpu", "cpuset", "memory", "pids"].filter((name) => !present.includes(name));
    if (missing.length === 0) return undefined;
    return `It needs the cgroup controllers ${missing.join(", ")}. Under systemd, put \`systemd-run --scope -p Delegate=yes\` before the command.`;
  } catch (error) {
    return `It needs to write to ${base}: ${(error as Error).message}. A container must be privileged for that.`;
  }
}

/** The folders of the cgroup `name`, one in each hierarchy. */
export function cgroupFolders(name: string): string[] {
  return hierarchies()
    .filter(({ own }) => fs.existsSync(own))
    .map(({ own }) => path.join(own, name));
}

export function createCgroups(folders: string[]): void {
  for (const folder of folders) {
    const parent = path.dirname(folder);
    if (isVersion2()) shareControllers(parent, callerLeaf);
    fs.mkdirSync(folder, { recursive: true });
    // By default a whole cluster would get no more processor time than one busy process beside it.
    for (const [file, weight] of Object.entries({ "cpu.shares": 4 * 1024, "cpu.weight": 4 * 100 }))
      if (fs.existsSync(`${folder}/${file}`)) fs.writeFileSync(`${folder}/${file}`, String(weight));
    // In version 1 a new cpuset has no processors, and takes no processes until it has.
    if (!isVersion2() && fs.existsSync(`${folder}/cpuset.cpus`))
      for (const file of ["cpuset.cpus", "cpuset.mems"])
        fs.writeFileSync(`${folder}/${file}`, read(`${parent}/${file}`));
  }
}

function shareControllers(folder: string, leaf: string): void {
  const isRoot = !fs.existsSync(`${folder}/cgroup.type`);
  if (!isRoot) {
    fs.mkdirSync(`${folder}/${leaf}`, { recursive: true });
    moveProcesses(folder, `${folder}/${leaf}`);
  }
  switchControllers(folder, "+");
}

function switchControllers(folder: string, sign: "+" | "-"): void {
  const changes = words(`${folder}/cgroup.controllers`).map((name) => sign + name);
  fs.writeFileSync(`${folder}/cgroup.subtree_control`, changes.join(" "));
}

function moveProcesses(from: string, to: string): void {
  for (const pid of words(`${from}/cgroup.procs`))
    try {
      fs.writeFileSync(`${to}/cgroup.procs`, pid);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
    }
}

const childrenOf = (folder: string) =>
  fs
    .readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? [entry.name] : []));

/** Empty cgroups outlive their processes. Throws while a process is still ending. */
export function removeCgroups(folders: string[]): void {
  const remove = (folder: string) => {
    for (const child of childrenOf(folder)) remove(path.join(folder, child));
    fs.rmdirSync(folder);
  };
  for (const folder of folders.filter((folder) => fs.existsSync(folder))) {
    remove(folder);
    const parent = path.dirname(folder);
    if (childrenOf(parent).join() !== callerLeaf) continue;
    switchControllers(parent, "-");
    moveProcesses(`${parent}/${callerLeaf}`, parent);
    fs.rmdirSync(`${parent}/${callerLeaf}`);
  }
}

/** Inside a node's cgroup namespace: shows the node its own cgroups as if they were the machine's. */
export async function mountOwnCgroups(): Promise<void> {
  const [version2, all] = [isVersion2(), hierarchies()];
  await run(["mount", "-t", "sysfs", "none", "/sys"]);
  if (!version2) await run(["mount", "-t", "tmpfs", "none", base]);
  for (const { controllers, mountPoint } of all) {
    const options = controllers.startsWith("name=") ? `none,${controllers}` : controllers;
    const type = controllers ? ["-t", "cgroup", "-o", options] : ["-t", "cgroup2"];
    fs.mkdirSync(mountPoint, { recursive: true });
    await run(["mount", ...type, "none", mountPoint]);
    if (controllers.includes(","))
      for (const name of controllers.split(",")) fs.symlinkSync(mountPoint, `${base}/${name}`);
  }
  if (version2) shareControllers(base, "system");
}
