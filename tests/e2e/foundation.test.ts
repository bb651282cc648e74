import { expect } from "chai";
import { ClusterFoundation } from "../../components/common/foundation/clusterFoundation";
import { CorporateProxy } from "../../components/corporate/corporateProxy";
import { WorkloadEgress } from "../../components/workload/workloadEgress";
import { azure, expectNoChanges, lab, preview } from "../lab";

const { corporate, workload, origin } = lab;
const namespace = "foundation";

function corporateProgram(changes = {}) {
  return async () => {
    const base = new ClusterFoundation("base", { location: "eastus", ...changes });
    const proxy = new CorporateProxy("egress", {
      cluster: base.cluster,
      natSubnetName: base.natSubnetName,
      egressAddresses: base.egressAddresses,
      consumers: { acme: { subscriptionIds: [workload.subscriptionId], allow: [origin.host] } },
      proxy: { image: { name: lab.images.squid }, replicas: 1, drainSeconds: 1 },
      alerts: { actionGroupId: corporate.actionGroupId, natGatewayId: base.natGatewayId },
    });
    return { handoff: proxy.handoff, egressAddresses: base.egressAddresses };
  };
}

function workloadProgram(handoff) {
  return async () => {
    const base = new ClusterFoundation("base", {
      location: "eastus",
      natGateway: { prefixLength: 30 },
      nodeSecurityGroup: { allow: { mirror: { destination: origin.secondAddress, tcpPorts: [80] } } },
      adminGroupIds: ["99999999-9999-9999-9999-999999999999"],
      entraLogin: "spn",
      apiServerRanges: ["198.51.100.0/24"],
    });
    new WorkloadEgress("acme", {
      handoff,
      cluster: base.cluster,
      subnetId: base.endpointSubnetId,
      policyEngine: base.policyEngine,
      kubernetesVersion: base.kubernetesVersion,
      namespaces: [namespace],
      createNamespaces: true,
      nodeImage: lab.images.node,
    });
  };
}

const curl = (pod, url) => pod.exec("curl", "-sS", "--max-time", "20", url);
const azureIds = async () => (await azure.list()).map(({ id }) => id);

describe("a start from an empty subscription", () => {
  let corporateStack, workloadStack, outputs, idsBefore, onNode;

  before(async () => {
    idsBefore = await azureIds();
    onNode = await workload.runPod({ namespace: "default", name: "on-node", spec: { hostNetwork: true } });
    corporateStack = await lab.stack({ tenant: corporate, program: corporateProgram() });
  });

  after(async () => {
    await onNode?.delete();
    await workload.kubectl("delete", "namespace", namespace, "--ignore-not-found", "--wait=false");
  });

  it("lets a node reach the internet before there is a security group", async () => {
    expect(JSON.parse((await curl(onNode, origin.url)).stdout).address).to.equal(workload.publicAddress);
  });

  it("builds each side in one update, having previewed every resource", async () => {
    async function deploy(stack) {
      const { steps } = await preview(stack);
      const result = await stack.up();
      const { resources } = (await stack.exportStack()).deployment;
      const made = resources.map(({ urn }) => urn.split("::").at(-1)).filter((name) => !/^default/.test(name));
      expect(steps.map(({ name }) => name).filter((name) => !/^default/.test(name))).to.have.members(made);
      return result.outputs;
    }
    outputs = await deploy(corporateStack);
    workloadStack = await lab.stack({ tenant: workload, program: workloadProgram(outputs.handoff.value) });
    await deploy(workloadStack);
  });

  it("carries a pod's request out through the corporate NAT gateway's address", async () => {
    const pod = await workload.runPod({ namespace });
    expect([JSON.parse((await curl(pod, origin.url)).stdout).address]).to.deep.equal(outputs.egressAddresses.value);
    expect((await curl(pod, "https://other.example.com/")).stderr).to.contain("403");
    await pod.delete();
  });

  it("keeps the node off the internet, but for what the security group allows", async () => {
    const reaches = async (url) => (await curl(onNode, url)).code === 0;
    expect(await reaches(origin.url)).to.equal(false);
    expect(await reaches(`http://${origin.secondAddress}:8080/`)).to.equal(false);
    expect(await reaches(`http://${origin.secondAddress}/`)).to.equal(true);
  });

  it("puts an alert on the link, its load balancer and the NAT gateway", async () => {
    const alerts = (await azure.list(corporate)).filter(({ type }) => type === "Microsoft.Insights/metricAlerts");
    const watched = alerts.map(({ scopes }) => scopes[0].split("/").at(-2));
    expect(watched).to.have.members(["privateLinkServices", "loadBalancers", "natGateways"]);
  });

  it("shows no changes after a refresh, though the autoscaler has added nodes", async () => {
    const pool = (await azure.list(corporate)).find(({ name }) => /^work[0-9a-f]{6}$/.test(name));
    await azure.edit(pool.id, { count: 3 });
    await Promise.all([corporateStack, workloadStack].map((stack) => expectNoChanges(stack, { refresh: true })));
  });

  it("replaces nothing but the node pool for new tags, addresses and node size", async () => {
    const changes = { tags: { team: "net" }, natGateway: { addressCount: 2 }, nodes: { vmSize: "Standard_D8s_v5" } };
    const program = corporateProgram(changes);
    const { steps } = await preview(corporateStack, { program });
    expect(steps.filter(({ op }) => op === "replace").map(({ name }) => name)).to.deep.equal(["base-nodes"]);
    const { summary } = await corporateStack.up({ program });
    expect(summary.resourceChanges).to.include({ replace: 1, create: 1 });
  });

  it("destroys both sides, the corporate one first while its connection is live, and leaves nothing", async () => {
    for (const stack of [corporateStack, workloadStack]) await stack.destroy();
    expect(await azureIds()).to.deep.equal(idsBefore);
    expect((await curl(onNode, origin.url)).code).to.equal(0);
  });
});
