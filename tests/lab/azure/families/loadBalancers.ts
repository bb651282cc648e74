import { lease } from "../arm/addresses";
import type { Cloud } from "../arm/cloud";
import { isWithin, same, type Doc } from "../arm/documents";
import { refuseIf } from "../arm/errors";
import { networkType, type Family, type Write } from "../arm/family";

export const frontendIdOf = (service: Doc): string => service.loadBalancerFrontendIpConfigurations[0].id;

export const servicesOn = (cloud: Cloud, balancerId: string) =>
  cloud.all("network:PrivateLinkService").filter((service) => isWithin(frontendIdOf(service), balancerId));

export const loadBalancer: Family = {
  ...networkType("LoadBalancer", "loadBalancers/{loadBalancerName}"),
  write(request) {
    const { cloud, id, body } = request;
    const withIds = (key: string): Doc[] =>
      (body[key] ?? []).map((child: Doc) => ({ ...child, id: `${id}/${key}/${child.name}` }));
    const [rules, probes] = [withIds("loadBalancingRules"), withIds("probes")];
    const frontends = withAddresses(request, withIds("frontendIPConfigurations"));
    requireFrontendsInUse(cloud, id, frontends);

    const ports = rules.map(
      (rule) => `${rule.frontendIPConfiguration.id} ${rule.protocol} ${rule.frontendPort}`,
    );
    const isShared = new Set(ports).size < ports.length;
    refuseIf(isShared, "RulesUseSameFrontendPortAndProtocol", "Two rules use one port of a frontend.");
    for (const { name, port } of probes) {
      refuseIf(!(port >= 1 && port <= 65535), "PortValueIsOutOfRange", `Probe ${name} has port ${port}.`);
    }
    return { ...body, frontendIPConfigurations: frontends, loadBalancingRules: rules, probes };
  },
  remove: ({ id }, cloud) => requireFrontendsInUse(cloud, id, []),
};

function withAddresses({ cloud, caller, id, body, old }: Write, frontends: Doc[]): Doc[] {
  const before = (frontend: Doc) =>
    old?.frontendIPConfigurations.find((one: Doc) => same(one.id, frontend.id));
  const besides = frontends.flatMap((frontend) => before(frontend)?.privateIPAddress ?? []);
  return frontends.map((frontend) => {
    if (!frontend.subnet || before(frontend)) return frontend;
    const subnet = cloud.joined(caller, "network:Subnet", frontend.subnet.id, body.location);
    const address = lease(cloud, subnet, { holderId: id, address: frontend.privateIPAddress, besides });
    besides.push(address);
    return { privateIPAddressVersion: "IPv4", ...frontend, privateIPAddress: address };
  });
}

function requireFrontendsInUse(cloud: Cloud, id: string, kept: Doc[]): void {
  const stranded = servicesOn(cloud, id).find((one) => !kept.some(({ id }) => same(id, frontendIdOf(one))));
  const detail = `A frontend of ${id} is in use by private link service ${stranded?.id}.`;
  refuseIf(stranded, "LoadBalancerFrontendIPConfigurationInUseByPrivateLinkService", detail);
}
