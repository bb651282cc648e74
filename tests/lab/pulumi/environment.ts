import { mkdirSync } from "node:fs";
import { files } from "../plan";

export const pulumiHome = `${files.pulumi}/home`;

const backendDir = (name: string) => `${files.pulumi}/backends/${name}`;

const backendVariables = (name: string) => ({
  PULUMI_BACKEND_URL: `file://${backendDir(name)}`,
  PULUMI_CONFIG_PASSPHRASE: `lab-only-${name}`,
});

/** The variables that select a state backend, made on first use. Each has a passphrase of its own. */
export function backend(name = "shared") {
  mkdirSync(backendDir(name), { recursive: true });
  return backendVariables(name);
}

/** Set for every command in the world. */
export const pulumiEnvironment = {
  ...backendVariables("shared"),
  PULUMI_HOME: pulumiHome,
  PULUMI_SKIP_UPDATE_CHECK: "true",
  PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
};
