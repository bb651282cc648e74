import type { PulumiCommand } from "@pulumi/pulumi/automation";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { text } from "node:stream/consumers";
import { StackFailure } from "./failures";

/**
 * Around each operation, the Automation API selects the stack and reads its outputs twice and its history once.
 * That is four more processes, most of which derive the passphrase's key, for results that the fleet does not use.
 */
const unneededCalls: Record<string, string> = {
  "stack select": "",
  "stack output": "{}",
  "stack history": "[]",
};

/** Runs the Pulumi CLI with exactly the given environment. The SDK's own runner would add `process.env`. */
export class IsolatedCommand implements PulumiCommand {
  readonly command: string;
  readonly version: PulumiCommand["version"];
  private readonly env: Record<string, string>;

  constructor(
    { command, version }: PulumiCommand,
    env: Record<string, string>,
    private readonly project: string,
    private readonly scratch: string,
  ) {
    this.command = command;
    this.version = version;
    // Pulumi's language hosts lie beside it.
    this.env = isAbsolute(command) ? { ...env, PATH: [dirname(command), env.PATH].join(delimiter) } : env;
  }

  /** Called by the Automation API. */
  async run(
    args: string[],
    _cwd: string,
    additionalEnv: Record<string, string>,
    _onOutput?: unknown,
    _onError?: unknown,
    signal?: AbortSignal,
  ): Promise<{ stdout: string; stderr: string; code: number }> {
    const stdout =
      unneededCalls[args.slice(0, 2).join(" ")] ?? (await this.call(args, { additionalEnv, signal }));
    return { stdout, stderr: "", code: 0 };
  }

  /** Returns what Pulumi printed, unless it reports through an event log. */
  async call(args: string[], { input = "", additionalEnv, signal }: CallOptions = {}): Promise<string> {
    signal?.throwIfAborted();
    // An update has no pipe to this process and a process group of its own. It thus ends in good order if
    // this process is killed, and hears of Ctrl-C once: a second SIGINT would make it drop what it is doing.
    const errorLog = join(this.scratch, "stderr");
    const stderr = openSync(errorLog, "w");
    const child = spawn(this.command, ["--non-interactive", "--color=never", ...args], {
      cwd: this.project,
      env: { ...this.env, ...additionalEnv, PULUMI_AUTOMATION_API: "true" },
      stdio: ["pipe", args.includes("--event-log") ? "ignore" : "pipe", stderr],
      detached: process.platform !== "win32",
    });
    closeSync(stderr);
    // A Pulumi that fails before it reads its input says why on stderr.
    child.stdin?.on("error", () => undefined).end(input);
    const interrupt = () => child.kill("SIGINT");
    signal?.addEventListener("abort", interrupt);
    try {
      const [stdout, [code, killedBy]] = await Promise.all([
        child.stdout ? text(child.stdout) : "",
        once(child, "close") as Promise<[number | null, string | null]>,
      ]);
      if (code === 0) return stdout;
      const said = readFileSync(errorLog, "utf8")
        .trim()
        .replace(/^error: /, "");
      throw new StackFailure(said || `pulumi ${args[0]} ended with ${killedBy ?? `exit code ${code}`}.`);
    } finally {
      signal?.removeEventListener("abort", interrupt);
    }
  }
}

interface CallOptions {
  /** Standard input: the way for secrets, which other users could read in the arguments. */
  input?: string;
  additionalEnv?: Record<string, string>;
  signal?: AbortSignal;
}
