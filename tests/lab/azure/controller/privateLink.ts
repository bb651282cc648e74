import { parentOf, same, subscriptionOf, type Doc } from "../arm/documents";
import { frontendIdOf } from "../families/loadBalancers";
import { connectionsOf } from "../families/privateLinkServices";
import { configuresLink, frontendSettings, linkGroupName, linkSettings, wantsLink } from "./annotations";
import type { Job } from "./reconcile";

const [ownerTag, clusterTag] = ["k8s-azure-owner-service", "k8s-azure-cluster-name"];

const groupIdOf = ({ cluster, service }: Job) =>
  `/subscriptions/${subscriptionOf(cluster.id)}/resourceGroups/${linkGroupName(service) ?? cluster.nodeResourceGroup}`;

/** It is looked for in the resource group that the Service names now, and nowhere else. */
function linkOn(job: Job, frontendId: string): Doc | undefined {
  const links = job.cloud.all("network:PrivateLinkService", groupIdOf(job));
  return links.find((link) => same(frontendIdOf(link), frontendId));
}

/** Without the `create` annotation nothing is done: a link that exists keeps serving. */
export function ensureLink(job: Job, frontend: Doc): void {
  const { cloud, caller, cluster, service } = job;
  if (!wantsLink(service)) return;
  const { isInternal, isFloating } = frontendSettings(service);
  if (service.spec.ipFamilies?.[0] === "IPv6")
    throw new Error("IPv6 is not supported for private link service");
  if (!isInternal && isFloating) {
    throw new Error("service requiring private link service must be internal or disable floating ip");
  }
  const owner = `${service.metadata.namespace}/${service.metadata.name}`;
  const existing = linkOn(job, frontend.id);
  if (existing && existing.tags?.[clusterTag] !== "kubernetes") {
    throw new Error(`LB frontend(${frontend.id}) already has unmanaged private link service(${existing.id})`);
  }
  if (existing && existing.tags[ownerTag] !== owner) {
    if (!configuresLink(service)) return;
    throw new Error(
      `LB frontend(${frontend.id}) has private link service(${existing.id}) owned by service(${existing.tags[ownerTag]})`,
    );
  }

  const settings = linkSettings(service);
  const name = settings.name ?? existing?.name ?? `pls-${frontend.name}`;
  if (existing && !same(name, existing.name)) {
    throw new Error(`cannot change existing private link service name (${existing.name}) to (${name})`);
  }
  const subnet = natSubnet(job, settings.subnetName);
  cloud.write(caller, `${groupIdOf(job)}/providers/Microsoft.Network/privateLinkServices/${name}`, {
    location: cluster.location,
    tags: { ...existing?.tags, [ownerTag]: owner, [clusterTag]: "kubernetes" },
    loadBalancerFrontendIpConfigurations: [{ id: frontend.id }],
    ipConfigurations: Array.from({ length: settings.count }, (_, index) => {
      const address = settings.addresses[index];
      return {
        name: `${subnet.name}-${name}-${address ? `static-${address}` : `dynamic-${index}`}`,
        subnet: { id: subnet.id },
        privateIPAddress: address,
        privateIPAllocationMethod: address ? "Static" : "Dynamic",
      };
    }),
    fqdns: settings.fqdns,
    enableProxyProtocol: settings.enableProxyProtocol,
    visibility: { subscriptions: settings.visibility },
    autoApproval: { subscriptions: settings.autoApproval },
  });
}

export function removeLink(job: Job, frontendId: string): void {
  const link = linkOn(job, frontendId);
  if (!link) return;
  for (const { id } of connectionsOf(job.cloud, link.id)) job.cloud.remove(job.caller, id);
  job.cloud.remove(job.caller, link.id);
}

/** The controller turns the subnet's policy off itself, which takes the right to write the subnet. */
function natSubnet({ cloud, caller, cluster }: Job, name?: string): Doc {
  let subnet: Doc;
  try {
    subnet = cloud.read(
      caller,
      name ? `${parentOf(cluster.nodeSubnetId)}/subnets/${name}` : cluster.nodeSubnetId,
    );
  } catch (cause) {
    throw new Error(`failed to get private link service subnet(${name}): ${(cause as Error).message}`, {
      cause,
    });
  }
  if (subnet.privateLinkServiceNetworkPolicies === "Disabled") return subnet;
  return cloud.write(caller, subnet.id, {
    ...cloud.find(subnet.id),
    privateLinkServiceNetworkPolicies: "Disabled",
  });
}
