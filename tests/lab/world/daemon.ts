import { spawn, type ChildProcess } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";
import { files } from "../plan";
import { waitFor } from "../support/wait";

/**
 * Arguments for `unshare` that run a command in new mount and process namespaces, which end with it.
 * The shell is process 1, since Node would not reap orphans.
 */
export function asFirstProcess(command: string[]): string[] {
  return [
    "--mount",
    "--pid",
    "--fork",
    "--kill-child",
    "--mount-proc",
    "sh",
    "-c",
    '"$@"; exit',
    "init",
    ...command,
  ];
}

/** Starts a process that logs to `<name>.log`. */
export function startLogged(name: string, [program, ...args]: string[]): ChildProcess {
  const log = openSync(`${files.logs}/${name}.log`, "a");
  const child = spawn(program!, args, { stdio: ["ignore", log, log] });
  closeSync(log);
  return child;
}

/** Starts a process that the lab cannot do without. If it ends, so does the caller, and with it the world. */
export function startDaemon(name: string, command: string[]): void {
  startLogged(name, command).on("exit", (code, signal) => {
    const tail = readFileSync(`${files.logs}/${name}.log`, "utf8").split("\n").slice(-20).join("\n");
    console.error(`lab: ${name} ended with ${signal ?? code}. The end of its log:\n${tail}`);
    process.exit(1);
  });
}

const readyLine = "lab: ready";

export const announceReady = () => console.log(readyLine);

/** Starts a daemon of the lab's own, and waits until it calls `announceReady`. */
export async function startAndWait(name: string, command: string[]): Promise<void> {
  startDaemon(name, command);
  const isReady = () => readFileSync(`${files.logs}/${name}.log`, "utf8").includes(readyLine);
  await waitFor(`${name} to start`, isReady, { intervalMs: 50, timeoutMs: 600_000 });
}
