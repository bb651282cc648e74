import { randomUUID } from "node:crypto";
import type { PreviewOptions, PulumiFn, Stack } from "@pulumi/pulumi/automation";
import { backend } from "../pulumi/environment";

/** Values may be objects and lists. Wrap a string in `secret()` to have it encrypted. */
export type Config = Record<string, unknown>;

export interface StackOptions {
  /** Whose Azure credentials it runs with. */
  tenant: { env: Record<string, string> };
  /** A function that runs in the test's process. `stack.up({ program })` takes a changed one. */
  program?: PulumiFn;
  /** Or a project's folder, such as `lab.project()` or `lab.rootProject()`. */
  workDir?: string;
  /** The stack's name, selected if it exists. A new one if left out. */
  name?: string;
  config?: Config;
  /** Any word. Stacks see each other only within a backend. "shared" if left out. */
  backend?: string;
  env?: Record<string, string>;
}

/** An Automation API stack. The project of an inline program is named "lab". */
export async function stack({ tenant, program, workDir, name, config, env, ...rest }: StackOptions) {
  // Loaded here, since most of the lab's users never need it.
  const { LocalWorkspace }: typeof import("@pulumi/pulumi/automation") = require("@pulumi/pulumi/automation");
  const stackName = name ?? `test-${randomUUID().slice(0, 8)}`;
  const options = { envVars: { ...backend(rest.backend), ...tenant.env, ...env } };
  if (!program === !workDir) throw new Error("lab.stack takes either a program or a workDir.");
  const result = program
    ? await LocalWorkspace.createOrSelectStack({ stackName, projectName: "lab", program }, options)
    : await LocalWorkspace.createOrSelectStack({ stackName, workDir: workDir! }, options);
  if (config) await setConfig(result, config);
  return result;
}

class Secret {
  constructor(readonly value: string) {}
}

export const secret = (value: string) => new Secret(value);

/** Sets these keys and keeps the others. `undefined` removes a key. */
export async function setConfig(stack: Stack, config: Config): Promise<void> {
  const entry = (value: unknown) =>
    value instanceof Secret
      ? { value: value.value, secret: true }
      : typeof value === "object"
        ? { value: JSON.stringify(value), objectValue: value }
        : { value: String(value) };
  const kept = Object.entries(config).filter(([, value]) => value !== undefined);
  const removed = Object.keys(config).filter((key) => config[key] === undefined);
  if (removed.length > 0) await stack.removeAllConfig(removed);
  if (kept.length > 0)
    await stack.setAllConfigJson(
      JSON.stringify(Object.fromEntries(kept.map(([key, value]) => [key, entry(value)]))),
    );
}

export interface Step {
  /** "create", "update", "replace", "delete", "same", "read" and so on. */
  op: string;
  type: string;
  name: string;
  /** The properties that differ. */
  diffs: string[];
}

/** The lab's Kubernetes provider is older than its SDK, which is no fault of the program's. */
const oldProviderWarning = /resource plugin kubernetes is expected to have version/;

/** What a preview shows: a step for each resource, and the warnings. */
export async function preview(stack: Stack, options: PreviewOptions = {}) {
  const steps: Step[] = [];
  const warnings: string[] = [];
  const { stdout } = await stack.preview({
    ...options,
    color: "never",
    onEvent({ resourcePreEvent, diagnosticEvent }) {
      if (diagnosticEvent?.severity === "warning" && !oldProviderWarning.test(diagnosticEvent.message))
        warnings.push(diagnosticEvent.message);
      if (!resourcePreEvent) return;
      const { op, type, urn, diffs } = resourcePreEvent.metadata;
      steps.push({ op, type, name: urn.split("::").slice(3).join("::"), diffs: diffs ?? [] });
    },
  });
  return { steps, warnings, stdout };
}

/** Throws, showing the difference, unless a preview would change nothing. `refresh` runs a refresh first. */
export async function expectNoChanges(stack: Stack, { refresh = false } = {}): Promise<void> {
  if (refresh) await stack.refresh();
  await stack.preview({ expectNoChanges: true, diff: true });
}

/** All that a failed run printed. Throws if the run succeeds. */
export async function failureOf(run: Promise<unknown>): Promise<string> {
  try {
    await run;
  } catch (error) {
    return (error as Error).message;
  }
  throw new Error("The run was expected to fail, but it succeeded.");
}
