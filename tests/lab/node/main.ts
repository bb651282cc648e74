/** A cluster's one node: control plane, kubelet and network. It runs in namespaces of its own. */
import { Resolver } from "node:dns/promises";
import { mkdirSync } from "node:fs";
import { labDir, ranges, tenants, type TenantName } from "../plan";
import { waitFor } from "../support/wait";
import { announceReady } from "../world/daemon";
import { readRecord } from "../world/state";
import { addons } from "./addons";
import { connectApi, startApiServer, startControllers } from "./controlPlane";
import { writeCredentials } from "./credentials";
import { isolateNode } from "./isolation";
import { startKubelet, startKubeProxy, startRuntime } from "./kubelet";
import { startPolicyEngine } from "./policyEngine";

async function main(name: TenantName): Promise<void> {
  const tenant = tenants[name];
  const { programs, imageStore } = readRecord(`${labDir}/world.json`).clusters!;
  const until = (what: string, probe: () => Promise<unknown>) =>
    waitFor(what, probe, { timeoutMs: 600_000, intervalMs: 150 });

  // The node's programs name their files relative to this folder.
  mkdirSync(tenant.dir);
  process.chdir(tenant.dir);
  const [adminToken] = await Promise.all([writeCredentials(tenant), isolateNode(tenant, imageStore)]);
  startApiServer(tenant);
  startRuntime(tenant);

  const api = connectApi(adminToken);
  await until("the API server", () => api("/readyz"));
  startControllers(tenant);
  startKubelet(tenant);
  for (const [collection, object] of addons(programs.coredns!))
    await until(collection, () => api(collection, object));

  // These two back off for a long time if they start before their node exists.
  await until("the node", () => api(`/api/v1/nodes/${tenant.nodeName}`));
  startKubeProxy(tenant);
  await startPolicyEngine(tenant);
  await until("CoreDNS", clusterDnsAnswers);
  announceReady();
}

async function clusterDnsAnswers(): Promise<string[]> {
  const resolver = new Resolver({ timeout: 200, tries: 1 });
  resolver.setServers([ranges.dnsServiceAddress]);
  return resolver.resolve4("kubernetes.default.svc.cluster.local");
}

void main(process.argv[2] as TenantName);
