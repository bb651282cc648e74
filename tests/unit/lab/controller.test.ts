import { expect } from "chai";
import { merged } from "../../lab/azure/arm/documents";
import { clusterVariants } from "../../lab/azure/clusterVariants";
import { probeFor } from "../../lab/azure/controller/annotations";
import { wiringOf } from "../../lab/azure/fabric/paths";
import { corporate, refuses, seededCloud, serviceWith, statusOf, stranger, workload } from "./support";

describe("the lab's Service controller", () => {
  let azure;
  const uid = "0f0e0d0c-0b0a-4908-8706-050403020100";
  const ensure = (annotations = {}) => azure.ensure(serviceWith(annotations, { uid }));
  beforeEach(() => (azure = seededCloud()));

  it("makes a load balancer and a link from annotations, and takes both away", () => {
    const before = azure.cloud.all().length;
    expect(ensure({ "azure-pls-proxy-protocol": " TRUE ", "azure-pls-fqdns": "a,b c" })).to.equal("10.2.0.5");
    const [link] = azure.links();
    expect(link.alias).to.match(/^proxy\.[0-9a-f-]{36}\.eastus\.azure\.privatelinkservice$/);
    expect(link).to.deep.include({ enableProxyProtocol: true, fqdns: ["a,b", "c"] });
    expect(link.tags["k8s-azure-owner-service"]).to.equal("egress/proxy");
    azure.release(serviceWith({}, { uid }));
    expect(azure.cloud.all()).to.have.length(before);
  });

  const mistakes = {
    "must be internal or disable floating ip": { "azure-load-balancer-internal": "True" },
    "failed to get private link service subnet": { "azure-pls-ip-configuration-subnet": "pls-subnet " },
    "must be a whole number": { "azure-pls-ip-configuration-ip-address-count": "two" },
    "maximum number of": { "azure-pls-ip-configuration-ip-address-count": "9" },
    "not a valid IP address": { "azure-pls-ip-configuration-ip-address": "10.2.64.4,10.2.64.5" },
    "must be no smaller than": { "azure-pls-ip-configuration-ip-address": "10.2.64.4 10.2.64.5" },
    "between 4 and 100": { "azure-load-balancer-tcp-idle-timeout": "101" },
    InvalidSubscriptionId: {
      "azure-pls-visibility": `${workload.subscriptionId},${stranger.subscriptionId}`,
    },
    SubsetOfVisibility: { "azure-pls-auto-approval": stranger.subscriptionId },
    ResourceGroupNotFound: { "azure-pls-resource-group": `${corporate.resourceGroupName}-2` },
  };
  for (const [fragment, annotations] of Object.entries(mistakes)) {
    it(`fails with "${fragment}"`, () => {
      const cluster = azure.cloud.find(corporate.clusterId);
      const scope = `/subscriptions/${corporate.subscriptionId}`;
      azure.cloud.directory.identities.get(cluster.principalId).grants.push({ actions: ["*"], scope });
      expect(() => ensure(annotations)).to.throw(fragment);
      expect(azure.links()).to.be.empty;
    });
  }

  it("cannot put a link on a Basic load balancer or on nodeIP pools", () => {
    const on = (variant) => () =>
      azure.ensure(serviceWith(), merged(azure.cloud.find(corporate.clusterId), variant));
    refuses(on(clusterVariants.basicLoadBalancer), "PrivateLinkServiceIsNotSupportedForBasicLoadBalancer");
    refuses(on(clusterVariants.nodeIpPools), "PrivateLinkServiceIsNotSupportedForIPBasedLoadBalancer");
  });

  it("keeps the alias through changes in place, and when `create` is removed", () => {
    ensure();
    const [{ alias }] = azure.links();
    ensure({ "azure-pls-visibility": "x *", "azure-pls-ip-configuration-ip-address": "10.2.64.9" });
    ensure({ "azure-pls-create": undefined });
    expect(azure.links()[0]).to.deep.include({ alias, visibility: { subscriptions: ["*"] } });
    expect(() => ensure({ "azure-pls-name": "other" })).to.throw(
      "cannot change existing private link service name",
    );
    refuses(ensure, "PrivateLinkServiceStaticAddressCannotBecomeDynamic");
  });

  it("loses the link and its connections when the frontend's address changes", () => {
    ensure();
    const [{ alias }] = azure.links();
    const { id } = azure.connect(workload);
    expect(ensure({ "azure-load-balancer-ipv4": "10.2.0.200" })).to.equal("10.2.0.200");
    expect(azure.links()[0].alias).not.to.equal(alias);
    expect(statusOf(azure.get(id))).to.equal("Disconnected");
  });

  it("strands the link when its resource group changes", () => {
    ensure();
    const moved = serviceWith({ "azure-pls-resource-group": corporate.resourceGroupName }, { uid });
    refuses(() => azure.ensure(moved), "FrontendIpConfigurationIsUsedByAnotherPrivateLinkService");
    refuses(() => azure.release(moved), "LoadBalancerFrontendIPConfigurationInUseByPrivateLinkService");
  });

  it("lets Services share a frontend, whose link only the owner configures", () => {
    const address = { "azure-load-balancer-ipv4": "10.2.0.200" };
    const owner = serviceWith(address);
    const spec = { ports: [{ protocol: "TCP", port: 8080, nodePort: 30080 }] };
    const sharer = serviceWith(address, { name: "second", spec });
    azure.ensure(owner);
    expect(() => azure.ensure(sharer)).to.throw("owned by service");
    azure.release(owner);
    expect(azure.links()).to.have.length(1);
    azure.release(sharer);
    expect(azure.links()).to.be.empty;
  });

  it("chooses the probe as Azure does", () => {
    const probe = (annotations, spec, port = {}) => {
      const service = serviceWith(annotations, { spec });
      const { protocol, port: target } = probeFor(service, { ...service.spec.ports[0], ...port });
      return `${protocol} ${target}`;
    };
    const local = { externalTrafficPolicy: "Local", healthCheckNodePort: 31000 };
    expect(probe({}, local)).to.equal("Http 31000");
    expect(probe({ "azure-pls-proxy-protocol": "true" }, local)).to.equal("Tcp 30128");
    expect(probe({}, {}, { appProtocol: "http" })).to.equal("Http 30128");
    expect(probe({ "port_3128_health-probe_protocol": "Tcp" }, {}, { appProtocol: "http" })).to.equal(
      "Tcp 30128",
    );
  });

  it("carries nothing under Local policy from a NAT subnet that is the pods' own", () => {
    const spec = { externalTrafficPolicy: "Local", healthCheckNodePort: 31000 };
    azure.ensure(serviceWith({ "azure-pls-ip-configuration-subnet": "nodes" }, { spec }));
    expect(wiringOf(azure.cloud).backends).to.be.empty;
    azure.ensure(serviceWith({}, { name: "second", spec }));
    expect(wiringOf(azure.cloud).backends).to.have.length(1);
  });
});
