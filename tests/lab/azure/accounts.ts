import { createHash } from "node:crypto";

export const location = "eastus";

/** Every account has this layout, so that the two sides of a link overlap as they may in Azure. */
export const addressSpace = "10.2.0.0/16";
export const seededSubnets = { nodes: "10.2.0.0/24", pls: "10.2.64.0/24", endpoints: "10.2.128.0/22" };

/** The same GUID for the same text, so that ids are constants of the lab. */
export function guidOf(text: string): string {
  const hex = createHash("sha256").update(text).digest("hex");
  return [
    [0, 8],
    [8, 12],
    [12, 16],
    [16, 20],
    [20, 32],
  ]
    .map(([from, to]) => hex.slice(from, to))
    .join("-");
}

/** The variables with which the Azure provider signs in as one service principal. */
export function credentialsOf(tenantId: string, subscriptionId: string, identity: string) {
  return {
    ARM_TENANT_ID: tenantId,
    ARM_SUBSCRIPTION_ID: subscriptionId,
    ARM_CLIENT_ID: guidOf(`client ${identity}`),
    ARM_CLIENT_SECRET: `lab-only-${guidOf(`secret ${identity}`)}`,
  };
}

/** A subscription, its owner's credentials and what it holds from the start. */
export function describeAccount(name: string, tenant = name, endpointRange = seededSubnets.endpoints) {
  const tenantId = guidOf(`tenant ${tenant}`);
  const subscriptionId = guidOf(`subscription ${name}`);
  const resourceGroupName = `${name}-rg`;
  const resourceGroupId = `/subscriptions/${subscriptionId}/resourceGroups/${resourceGroupName}`;
  const virtualNetworkId = `${resourceGroupId}/providers/Microsoft.Network/virtualNetworks/${name}-vnet`;
  return {
    name,
    tenantId,
    subscriptionId,
    location,
    resourceGroupName,
    resourceGroupId,
    cluster: { resourceGroupName, name: `${name}-aks` },
    clusterId: `${resourceGroupId}/providers/Microsoft.ContainerService/managedClusters/${name}-aks`,
    nodeResourceGroup: `MC_${resourceGroupName}_${name}-aks_${location}`,
    virtualNetworkName: `${name}-vnet`,
    virtualNetworkId,
    nodeSubnetName: "nodes",
    nodeSubnetId: `${virtualNetworkId}/subnets/nodes`,
    natSubnetName: "pls-subnet",
    natSubnetId: `${virtualNetworkId}/subnets/pls-subnet`,
    endpointSubnetName: "endpoints",
    endpointSubnetId: `${virtualNetworkId}/subnets/endpoints`,
    endpointRange,
    actionGroupId: `${resourceGroupId}/providers/Microsoft.Insights/actionGroups/on-call`,
    env: credentialsOf(tenantId, subscriptionId, name),
  };
}

export type Account = ReturnType<typeof describeAccount>;

/** The two tenants that have a real cluster. */
export const accounts = { corporate: describeAccount("corporate"), workload: describeAccount("workload") };
