import type { Cloud } from "../arm/cloud";
import type { Identity } from "../arm/directory";
import { parentOf, same, type Doc } from "../arm/documents";
import { identityOf, nodeGroupIdOf } from "../families/clusters";
import { frontendSettings, probeFor } from "./annotations";
import { ensureLink, removeLink } from "./privateLink";

/** One Service as the controller of one cluster works on it, with that cluster's identity. */
export interface Job {
  cloud: Cloud;
  caller: Identity;
  cluster: Doc;
  service: Doc;
}

const balancerId = ({ cluster }: Job, isInternal: boolean) =>
  `${nodeGroupIdOf(cluster)}/providers/Microsoft.Network/loadBalancers/kubernetes${isInternal ? "-internal" : ""}`;
/** What the names of a Service's frontend, rules and probes begin with. */
const stemOf = ({ service }: Job) => `a${service.metadata.uid.replaceAll("-", "")}`.slice(0, 32);
const jobFor = (cloud: Cloud, cluster: Doc, service: Doc) => ({
  cloud,
  cluster,
  service,
  caller: identityOf(cloud, cluster),
});

/** Load balancer first, then the private link service. Returns the address for the Service's status. */
export function ensureService(cloud: Cloud, cluster: Doc, service: Doc): string {
  const job = jobFor(cloud, cluster, service);
  const settings = frontendSettings(service);
  const id = balancerId(job, settings.isInternal);
  const frontend = frontendFor(job, id, settings);
  const frontendId = `${id}/frontendIPConfigurations/${frontend.name}`;
  const pool = cluster.agentPoolProfiles[0];
  const entries = service.spec.ports.map((port: Doc) => {
    const name = `${stemOf(job)}-${port.protocol}-${port.port}`;
    const rule = {
      name,
      protocol: port.protocol === "UDP" ? "Udp" : "Tcp",
      frontendIPConfiguration: { id: frontendId },
      frontendPort: port.port,
      backendPort: settings.isFloating ? port.port : port.nodePort,
      enableFloatingIP: settings.isFloating,
      enableTcpReset: settings.enableTcpReset,
      idleTimeoutInMinutes: settings.idleTimeoutInMinutes,
      probe: { id: `${id}/probes/${name}` },
      // Azure accepts this pairing, and then carries no traffic.
      deafToSubnetId:
        service.spec.externalTrafficPolicy === "Local" && (pool.podSubnetID ?? pool.vnetSubnetID),
    };
    return { rule, probe: { name, ...probeFor(service, port) } };
  });
  setEntries(job, balancerId(job, !settings.isInternal), []);
  setEntries(job, id, entries, frontend);
  const placed = cloud.find(id)!.frontendIPConfigurations.find((one: Doc) => one.name === frontend.name);
  ensureLink(job, placed);
  return addressOf(placed);
}

export function removeService(cloud: Cloud, cluster: Doc, service: Doc): void {
  const job = jobFor(cloud, cluster, service);
  for (const isInternal of [true, false]) setEntries(job, balancerId(job, isInternal), []);
}

export const addressOf = (frontend: Doc): string =>
  frontend.privateIPAddress ?? frontend.publicIPAddress.ipAddress;

/** A frontend that has the address asked for, whoever made it; or else the Service's own, if it still fits; or a new one. */
function frontendFor(
  job: Job,
  id: string,
  { isInternal, subnetName, address }: ReturnType<typeof frontendSettings>,
): Doc {
  const { cloud, caller, cluster } = job;
  const subnetId = subnetName
    ? `${parentOf(cluster.nodeSubnetId)}/subnets/${subnetName}`
    : cluster.nodeSubnetId;
  if (isInternal) cloud.read(caller, subnetId);
  const fits = (one: Doc) =>
    (address ? addressOf(one) === address : one.name.startsWith(stemOf(job))) &&
    (!isInternal || same(one.subnet.id, subnetId));
  const existing = cloud.find(id)?.frontendIPConfigurations.find(fits);
  if (existing) return existing;
  const name = subnetName && isInternal ? `${stemOf(job)}-${subnetName}` : stemOf(job);
  if (!isInternal)
    return { name, publicIPAddress: { ipAddress: `192.0.2.${128 + (cloud.nextSerial() % 127)}` } };
  const privateIPAllocationMethod = address ? "Static" : "Dynamic";
  return { name, subnet: { id: subnetId }, privateIPAddress: address, privateIPAllocationMethod };
}

/** Makes these the Service's only rules and probes there. A frontend that loses its last rule goes, and its link with it. */
function setEntries(job: Job, id: string, entries: Doc[], frontend?: Doc): void {
  const { cloud, caller, cluster } = job;
  const old = cloud.find(id);
  if (!old && !frontend) return;
  const ofOthers = (list: Doc[] = []) => list.filter(({ name }) => !name.startsWith(stemOf(job)));
  const [rules, probes] = [ofOthers(old?.loadBalancingRules), ofOthers(old?.probes)];
  const before: Doc[] = old?.frontendIPConfigurations ?? [];
  const kept = before.filter(
    (one) => one === frontend || rules.some((rule) => same(rule.frontendIPConfiguration.id, one.id)),
  );
  const { loadBalancerSku, loadBalancerProfile } = cluster.networkProfile;
  const byAddress = same(loadBalancerProfile?.backendPoolType, "nodeIP");
  const put = (frontendIPConfigurations: Doc[], own: Doc[]) =>
    cloud.write(caller, id, {
      location: cluster.location,
      sku: { name: same(loadBalancerSku, "basic") ? "Basic" : "Standard" },
      backendAddressPools: [
        {
          name: "kubernetes",
          virtualNetwork: byAddress ? { id: parentOf(cluster.nodeSubnetId) } : undefined,
        },
      ],
      frontendIPConfigurations,
      loadBalancingRules: [...rules, ...own.map(({ rule }) => rule)],
      probes: [...probes, ...own.map(({ probe }) => probe)],
    });

  // The link is deleted before Azure has seen the new frontend, so it is lost even if that is refused.
  for (const gone of before.filter((one) => !kept.includes(one))) removeLink(job, gone.id);
  if (kept.length < before.length || !frontend) put(kept, []);
  if (frontend) put(kept.includes(frontend) ? kept : [...kept, frontend], entries);
  else if (kept.length === 0) cloud.remove(caller, id);
}
