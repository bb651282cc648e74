import { randomUUID } from "node:crypto";
import { expect } from "chai";
import { accounts, describeAccount } from "../../lab/azure/accounts";
import { Api } from "../../lab/azure/arm/api";
import { Cloud } from "../../lab/azure/arm/cloud";
import { ensureService, removeService } from "../../lab/azure/controller/reconcile";
import { families } from "../../lab/azure/families";
import { AzureProvider } from "../../lab/azure/provider/azureProvider";
import { seedAccount } from "../../lab/azure/seed";

export const { corporate, workload } = accounts;
export const stranger = describeAccount("stranger");

const siteOf = (name, publicAddress) => ({
  ...{ vnetNamespace: `${name}-vnet`, nodeAddress: "10.2.0.4", gatewayAddress: "10.2.0.1", publicAddress },
  ...{ kubeconfig: "", kubernetesVersion: "1.36.3" },
  ...{ podCidr: "10.244.0.0/16", serviceCidr: "10.0.0.0/16", dnsServiceIP: "10.0.0.10" },
});

/** A LoadBalancer Service with a private link service. `annotations` go without their prefix; `undefined` removes one. */
export function serviceWith(annotations = {}, { name = "proxy", uid = randomUUID(), spec = {} } = {}) {
  const all = {
    "azure-load-balancer-internal": "true",
    "azure-pls-create": "true",
    "azure-pls-name": name,
    "azure-pls-ip-configuration-subnet": corporate.natSubnetName,
    "azure-pls-visibility": workload.subscriptionId,
    ...annotations,
  };
  const given = Object.entries(all).filter(([, value]) => value !== undefined);
  const prefixed = Object.fromEntries(
    given.map(([key, value]) => [`service.beta.kubernetes.io/${key}`, value]),
  );
  const ports = [{ protocol: "TCP", port: 3128, nodePort: 30128 }];
  return { metadata: { name, namespace: "egress", uid, annotations: prefixed }, spec: { ports, ...spec } };
}

/** The stand-in's rules with the lab's accounts, and no network behind them. */
export function seededCloud() {
  const cloud = new Cloud(families);
  seedAccount(cloud, corporate, siteOf("corporate", "203.0.113.6"));
  seedAccount(cloud, workload, siteOf("workload", "203.0.113.10"));
  seedAccount(cloud, stranger);
  const api = new Api(cloud);
  const put = (id, body) => cloud.write(cloud.directory.subscriptionOf(id).owner, id, body);
  const get = (id) => cloud.read(cloud.directory.subscriptionOf(id).owner, id);
  const links = () => cloud.all("network:PrivateLinkService").map(({ id }) => get(id));
  return {
    ...{ cloud, api, put, get, links },
    remove: (id) => cloud.remove(cloud.directory.subscriptionOf(id).owner, id),
    ensure: (service, cluster = cloud.find(corporate.clusterId)) => ensureService(cloud, cluster, service),
    release: (service) => removeService(cloud, cloud.find(corporate.clusterId), service),
    connect: (account, changes = {}, name = "endpoint") =>
      put(networkId(account, `privateEndpoints/${name}`), {
        ...endpointTo(account, links()[0].alias),
        ...changes,
      }),
    providerFor({ env }, config = {}) {
      const provider = new AzureProvider(api, env);
      provider.configure(config);
      return provider;
    },
  };
}

export const networkId = (account, path) => `${account.resourceGroupId}/providers/Microsoft.Network/${path}`;

export const endpointTo = (account, privateLinkServiceId) => ({
  location: account.location,
  subnet: { id: account.endpointSubnetId },
  manualPrivateLinkServiceConnections: [{ name: "link", privateLinkServiceId }],
});

export const statusOf = (endpoint) =>
  endpoint.manualPrivateLinkServiceConnections[0].privateLinkServiceConnectionState.status;

export const refuses = (action, code) => expect(action).to.throw(`Code="${code}"`);

export const rejection = (promise) =>
  promise.then(
    () => expect.fail("It was expected to fail"),
    (error) => error.message,
  );
