/** Every name and address in the lab. Plain data, so any file can import it, inside the world or not. */

/** The world's own folder, as seen from inside it. */
export const labDir = "/run/lab";

/** Both tenants use these ranges, as two companies that never agreed on addresses would. */
export const ranges = {
  vnet: "10.2.0.0/16",
  gatewayAddress: "10.2.0.1",
  nodeAddress: "10.2.0.4",
  databaseAddress: "10.2.192.10",
  podCidr: "10.244.0.0/23",
  serviceCidr: "10.0.0.0/16",
  apiServiceAddress: "10.0.0.1",
  dnsServiceAddress: "10.0.0.10",
};

export const kubernetesVersion = "1.36.3";
export const apiServerPort = 6443;

export const internet = {
  resolverAddress: "198.51.100.53",
  /** Every name under these domains leads to the origin, except those of `names`. */
  domains: ["example.com", "example.org", "example.net"],
  originAddress: "198.51.100.10",
  secondAddress: "198.51.100.11",
  /** The origin again, at an address that a proxy must refuse. */
  privateAddress: "10.9.9.9",
  httpPorts: [80, 8080],
  httpsPorts: [443, 8443],
  /** TCP and UDP. */
  echoPorts: [7, 53, 5432],
  names: {
    second: "second.example.org",
    private: "private.example.com",
    loopback: "loopback.example.com",
    /** The asking tenant's own database host. */
    database: "database.example.com",
    /** Does not resolve. */
    missing: "missing.example.com",
    /** The origin, with a certificate that nobody trusts. */
    untrusted: "untrusted.example.com",
  },
};

/** One Debian root under several names, each starting what the public image that it replaces starts. */
export const images = {
  squid: "lab.invalid/squid:6",
  haproxy: "lab.invalid/haproxy:3.0",
  node: "lab.invalid/node:22",
  exporter: "lab.invalid/squid-exporter:1",
  /** curl, wget, python3 with requests, node, git, dig, nc and openssl. Idles unless given a command. */
  client: "lab.invalid/client:1",
  pause: "lab.invalid/pause:1",
};

export type TenantName = "corporate" | "workload";

function planTenant(name: TenantName, prefix: string, digit: number) {
  const guid = (kind: string) => `${kind.repeat(8)}-0000-4000-8000-${String(digit).repeat(12)}`;
  const [tenantId, subscriptionId, clientId] = [guid("a"), guid("b"), guid("c")];
  const [resourceGroupName, vnetName, location] = [`${prefix}-rg`, `${prefix}-vnet`, "eastus"];
  const providers = `/subscriptions/${subscriptionId}/resourceGroups/${resourceGroupName}/providers`;
  const vnetId = `${providers}/Microsoft.Network/virtualNetworks/${vnetName}`;
  const subnet = (name: string, cidr: string) => ({ name, cidr, id: `${vnetId}/subnets/${name}` });
  const publicAddress = `203.0.113.${digit * 4 + 2}`;
  const dir = `${labDir}/${name}`;
  return {
    name,
    tenantId,
    subscriptionId,
    location,
    resourceGroupName,
    cluster: { resourceGroupName, name: `${prefix}-aks` },
    clusterId: `${providers}/Microsoft.ContainerService/managedClusters/${prefix}-aks`,
    nodeResourceGroup: `MC_${resourceGroupName}_${prefix}-aks_${location}`,
    vnet: { name: vnetName, cidr: ranges.vnet, id: vnetId },
    subnets: {
      nodes: subnet("aks-subnet", "10.2.0.0/24"),
      nat: subnet("pls-subnet", "10.2.64.0/24"),
      endpoints: subnet("endpoint-subnet", "10.2.128.0/24"),
    },
    /** What the internet sees of this tenant. */
    publicAddress,
    /** The other end of the tenant's link to the internet. */
    uplinkAddress: `203.0.113.${digit * 4 + 1}`,
    /** A private host in the VNet. It serves what the origin serves. */
    databaseAddress: ranges.databaseAddress,
    nodeName: `${name}-node`,
    /** For `ip netns exec`. The VNet's namespace is the node's gateway. */
    netns: { vnet: `${name}-vnet`, node: `${name}-node` },
    apiServer: `https://${publicAddress}:${apiServerPort}`,
    dir,
    /** A cluster administrator's. */
    kubeconfigPath: `${dir}/kubeconfig`,
    /** The service principal that deploys to this tenant. Only the Azure stand-in knows it. */
    env: {
      ARM_TENANT_ID: tenantId,
      ARM_SUBSCRIPTION_ID: subscriptionId,
      ARM_CLIENT_ID: clientId,
      ARM_CLIENT_SECRET: `lab-secret-${name}`,
      ARM_LOCATION: location,
    },
  };
}

export type TenantPlan = ReturnType<typeof planTenant>;

export const tenants = {
  corporate: planTenant("corporate", "corp", 1),
  workload: planTenant("workload", "saas", 2),
};

/** How to reach a running cluster. */
export interface ClusterAccess {
  caCertificate: string;
  /** Of the user `masterclient` in `system:masters`, like AKS's local accounts. */
  adminToken: string;
  /** For `kubelogin` to hand out. Its user is the tenant's client id, an administrator through RBAC. */
  entraToken: string;
}

/** What the Azure stand-in is started with. */
export interface World {
  tenants: Record<TenantName, TenantPlan & ClusterAccess>;
}
