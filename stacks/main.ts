import { readConfig } from "./readConfig";

/** The program of the root Pulumi project and of every fleet tenant. Only the stack's own side is loaded. */
export = async () => {
  const config = readConfig();
  return config.side === "corporate"
    ? (await import("./corporate.js")).deployCorporate(config)
    : (await import("./workload.js")).deployWorkload(config);
};
