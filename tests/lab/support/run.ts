import { spawn, type SpawnOptions } from "node:child_process";
import { accessSync, constants } from "node:fs";
import path from "node:path";

// Debian leaves these off a user's PATH, and `sudo env "PATH=$PATH"` passes that PATH on.
const systemFolders = ["/usr/sbin", "/sbin"].filter(
  (folder) => !process.env.PATH?.split(":").includes(folder),
);
process.env.PATH = [process.env.PATH, ...systemFolders].join(":");

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export type RunOptions = SpawnOptions & { input?: string };

/** Runs a program to its end, whatever its exit code. */
export function attempt([program, ...args]: string[], { input, ...options }: RunOptions = {}) {
  return new Promise<Outcome>((resolve, reject) => {
    const child = spawn(program!, args, options);
    const outcome = { stdout: "", stderr: "" };
    child.stdout?.setEncoding("utf8").on("data", (text) => (outcome.stdout += text));
    child.stderr?.setEncoding("utf8").on("data", (text) => (outcome.stderr += text));
    // A program may end without reading its input; its exit code tells the story.
    child.stdin?.on("error", () => {}).end(input);
    child.on("error", reject).on("close", (code) => resolve({ ...outcome, code: code ?? 1 }));
  });
}

/** Runs a program and returns its output. Throws with its error text if it fails. */
export async function run(command: string[], options?: RunOptions): Promise<string> {
  const { code, stdout, stderr } = await attempt(command, options);
  if (code === 0) return stdout;
  throw new Error(`${command.join(" ")} exited with ${code}:\n${(stderr || stdout).slice(-4000)}`);
}

/** Runs commands that are written out here in the lab, split at spaces. No shell is involved. */
export async function runLines(prefix: string[], lines: string[]): Promise<void> {
  for (const line of lines) await run([...prefix, ...line.split(" ")]);
}

export function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(path.delimiter)
    .map((folder) => path.join(folder, name))
    .find((file) => {
      try {
        accessSync(file, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** The command that runs one of the lab's TypeScript files in a process of its own. */
export function script(file: string, ...args: string[]): string[] {
  return [process.execPath, "--require", require.resolve("tsx/cjs"), file, ...args];
}
