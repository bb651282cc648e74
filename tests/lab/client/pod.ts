import { images } from "../plan";
import type { Outcome } from "../support/run";
import { waitFor } from "../support/wait";
import type { Kubectl } from "./kubectl";

export interface PodOptions {
  namespace: string;
  /** "client" if left out. */
  name?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  /** Fields that replace those of the one container, `main`: `command`, `env`, `image` and so on. */
  container?: object;
  /** Fields that replace those of the pod's spec. */
  spec?: object;
}

/** An idle client pod that passes the `restricted` Pod Security level and mentions no proxy. */
export function podManifest({
  namespace,
  name = "client",
  labels,
  annotations,
  container,
  spec,
}: PodOptions) {
  const securityContext = {
    runAsNonRoot: true,
    runAsUser: 1000,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ["ALL"] },
    seccompProfile: { type: "RuntimeDefault" },
  };
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { namespace, name, labels, annotations },
    spec: {
      restartPolicy: "Never",
      terminationGracePeriodSeconds: 1,
      containers: [{ name: "main", image: images.client, securityContext, ...container }],
      ...spec,
    },
  };
}

/** A pod that exists already, such as one of a Deployment. */
export function podNamed({ kubectl, tryKubectl }: Kubectl, namespace: string, name: string) {
  const target = ["--namespace", namespace, name];
  const exec = (...command: string[]): Promise<Outcome> =>
    tryKubectl("exec", "--quiet", ...target, "--", ...command);
  return {
    namespace,
    name,
    /** Runs a command in the first container. Does not throw when the command fails. */
    exec,
    sh: (script: string) => exec("sh", "-c", script),
    logs: (...flags: string[]) => kubectl("logs", ...target, ...flags),
    delete: () => kubectl("delete", "pod", ...target, "--ignore-not-found"),
  };
}

/** Creates a pod and waits until it is ready or has ended. */
export async function runPod(cluster: Kubectl, options: PodOptions) {
  const manifest = podManifest(options);
  const { namespace, name } = manifest.metadata;
  await cluster.apply(manifest);
  const address: string = await waitFor(
    `the pod ${namespace}/${name}`,
    async () => {
      const { status } = await cluster.get("pod", "--namespace", namespace, name);
      const ready = status.conditions?.some(
        (condition: { type: string; status: string }) =>
          condition.type === "Ready" && condition.status === "True",
      );
      if (ready || ["Succeeded", "Failed"].includes(status.phase)) return status.podIP;
      throw new Error(`Its status is ${JSON.stringify(status)}`);
    },
    { intervalMs: 500 },
  );
  return { ...podNamed(cluster, namespace, name), address };
}

export type Pod = Awaited<ReturnType<typeof runPod>>;
