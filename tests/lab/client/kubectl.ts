import { attempt, run, type Outcome } from "../support/run";

/** `kubectl` for one cluster, as one user. */
export function kubectlWith(flags: string[]) {
  const kubectl = (...args: string[]) => run(["kubectl", ...flags, ...args]);
  const applying = (objects: object[]) =>
    [
      ["kubectl", ...flags, "apply", "--validate=false", "-f", "-"] as string[],
      { input: JSON.stringify({ apiVersion: "v1", kind: "List", items: objects }) },
    ] as const;
  return {
    /** Returns the output, and throws if it fails. */
    kubectl,
    /** For commands that may be refused. */
    tryKubectl: (...args: string[]): Promise<Outcome> => attempt(["kubectl", ...flags, ...args]),
    /** `kubectl get`, parsed. */
    get: async (...args: string[]) => JSON.parse(await kubectl("get", ...args, "--output=json")),
    apply: (...objects: object[]) => run(...applying(objects)),
    tryApply: (...objects: object[]) => attempt(...applying(objects)),
  };
}

export type Kubectl = ReturnType<typeof kubectlWith>;
