import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { lab } from "../lab";

export const allowedUrl = "https://www.example.com/";
export const deniedUrl = "https://www.example.org/";

/** Nothing can be pulled in the lab, and nobody wants to wait for its pods to drain. */
export const labProxy = {
  image: { name: lab.images.squid },
  gateImage: { name: lab.images.haproxy },
  shutdownDelaySeconds: 1,
  drainSeconds: 1,
};

export const corporateConfig = {
  side: "corporate",
  cluster: lab.corporate.cluster,
  natSubnetName: lab.corporate.natSubnetName,
  consumers: { acme: { subscriptionIds: [lab.workload.subscriptionId], allow: ["www.example.com"] } },
  contact: "egress@example.com",
  proxy: labProxy,
};

export const workloadConfig = {
  side: "workload",
  corporateStack: "organization/aks-private-egress/corporate",
  cluster: lab.workload.cluster,
  subnetId: lab.workload.endpointSubnetId,
  privateIpAddress: "10.2.128.100",
  namespaces: ["workloads"],
  nodeImage: lab.images.node,
  // The lab's policy engine reports itself as Azure NPM, whose retirement is otherwise a warning.
  waive: ["azure-npm"],
};

/** Writes `Pulumi.<stack>.yaml` as a user would, and returns its text. */
export function writeStackConfig(projectDir: string, stack: string, config: object): string {
  const keys = Object.entries(config).map(([key, value]) => [`aks-private-egress:${key}`, value]);
  const text = stringify({ config: Object.fromEntries(keys) }, { lineWidth: 0 });
  writeFileSync(join(projectDir, `Pulumi.${stack}.yaml`), text);
  return text;
}
