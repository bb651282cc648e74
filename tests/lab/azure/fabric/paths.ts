import type { Cloud } from "../arm/cloud";
import { parentOf, same, type Doc } from "../arm/documents";
import { frontendIdOf, servicesOn } from "../families/loadBalancers";
import { addressesOf } from "../families/networkInterfaces";
import { connectionsOf } from "../families/privateLinkServices";
import type { Peer } from "./proxyHeader";

/** One load-balancing rule of a private link service, in the lab's terms. */
export interface Backend {
  network: string;
  natAddresses: string[];
  target: Peer;
  usesHeader: boolean;
  probe: {
    target: Peer;
    protocol: string;
    requestPath?: string;
    intervalInSeconds: number;
    numberOfProbes: number;
    usesHeader: boolean;
  };
}

/** One port of an endpoint whose connection is Approved. */
export interface Path {
  network: string;
  entrance: Peer;
  linkId: number;
  backend: Backend;
}

/** What Azure's resources mean for the lab's networks. */
export function wiringOf(cloud: Cloud) {
  const homeOf = (id: string) => cloud.directory.subscriptionOf(id);
  const settings: { network: string; entry: string }[] = [];
  const [backends, paths]: [Backend[], Path[]] = [[], []];

  for (const owner of [...cloud.all("network:PrivateEndpoint"), ...cloud.all("network:PrivateLinkService")]) {
    const { network } = homeOf(owner.id);
    for (const address of addressesOf(cloud, owner))
      settings.push({ network, entry: `address ${address}/32 dev lo` });
  }
  for (const balancer of cloud.all("network:LoadBalancer")) {
    const { network, site } = homeOf(balancer.id);
    if (!site) continue;
    for (const { privateIPAddress } of balancer.frontendIPConfigurations.filter((one: Doc) => one.subnet)) {
      settings.push({ network, entry: `route ${privateIPAddress}/32 via ${site.nodeAddress}` });
    }
    for (const service of servicesOn(cloud, balancer.id)) {
      for (const rule of rulesOf(balancer, service)) {
        const backend = { network, ...backendOf(cloud, service, rule, site.nodeAddress) };
        backends.push(backend);
        for (const { privateEndpoint, linkIdentifier } of connectionsOf(cloud, service.id).filter(
          isApproved,
        )) {
          const [address] = addressesOf(cloud, cloud.find(privateEndpoint.id)!);
          const entrance = { address, port: rule.frontendPort };
          paths.push({
            network: homeOf(privateEndpoint.id).network,
            entrance,
            linkId: Number(linkIdentifier),
            backend,
          });
        }
      }
    }
  }
  return { settings, backends, paths };
}

const isApproved = (connection: Doc) => connection.privateLinkServiceConnectionState.status === "Approved";

const rulesOf = (balancer: Doc, service: Doc): Doc[] =>
  balancer.loadBalancingRules.filter(
    (rule: Doc) =>
      rule.protocol === "Tcp" &&
      same(rule.frontendIPConfiguration.id, frontendIdOf(service)) &&
      !same(rule.deafToSubnetId || "", service.ipConfigurations[0].subnet.id),
  );

function backendOf(cloud: Cloud, service: Doc, rule: Doc, nodeAddress: string): Omit<Backend, "network"> {
  const balancer = cloud.find(parentOf(frontendIdOf(service)))!;
  const frontend = balancer.frontendIPConfigurations.find((one: Doc) => same(one.id, frontendIdOf(service)));
  const { port, protocol, requestPath, intervalInSeconds, numberOfProbes } = balancer.probes.find(
    (one: Doc) => same(one.id, rule.probe.id),
  );
  return {
    natAddresses: addressesOf(cloud, service),
    target: {
      address: rule.enableFloatingIP ? frontend.privateIPAddress : nodeAddress,
      port: rule.backendPort,
    },
    usesHeader: service.enableProxyProtocol,
    probe: {
      ...{ target: { address: nodeAddress, port }, protocol, requestPath, intervalInSeconds, numberOfProbes },
      // One service that asks for the header puts it on every probe of the load balancer.
      usesHeader: servicesOn(cloud, balancer.id).some((one) => one.enableProxyProtocol),
    },
  };
}
