import { randomUUID } from "node:crypto";
import type { Doc } from "../azure/arm/documents";
import { changesBetween, unknown, type Provider } from "./provider";

/** A resource that lives in the stack's state alone. */
export interface LocalResource {
  /** The outputs that `make` adds to the inputs. */
  outputs: string[];
  make(inputs: Doc): Doc | Promise<Doc>;
  /** Whether it must be made again although its inputs are the same. */
  isDue?(state: Doc): boolean;
}

/** A provider whose resources are replaced on any change. `resources` is keyed by class name. */
export function localProvider(version: string, resources: Record<string, LocalResource>): Provider {
  function resourceOf(token: string): LocalResource {
    const resource = resources[token.split(":").at(-1)!];
    if (!resource) throw new Error(`The lab does not model ${token}. Add it in tests/lab/standins.`);
    return resource;
  }
  return {
    version,
    check: (_target, _olds, inputs) => ({ inputs }),
    diff({ token, inputs, outputs }, news) {
      const due = resourceOf(token).isDue?.(outputs)
        ? [{ path: "readyForRenewal", kind: "update" as const }]
        : [];
      return {
        changes: [...changesBetween(inputs, news), ...due].map((change) => ({ ...change, replaces: true })),
      };
    },
    async create({ token }, inputs, preview) {
      const { outputs, make } = resourceOf(token);
      if (preview)
        return { outputs: { ...inputs, ...Object.fromEntries(outputs.map((key) => [key, unknown])) } };
      return { id: randomUUID(), outputs: { ...inputs, ...(await make(inputs)) } };
    },
    read: (resource) => resource,
    update: ({ outputs }) => outputs,
    delete() {},
  };
}
