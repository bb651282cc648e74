import { once } from "node:events";
import { connect } from "node:net";
import { expect } from "chai";
import { azure, lab, waitFor } from "../lab";

const { corporate, workload } = lab;
const [name, port, address] = ["lab-azure", 7000, "10.2.128.77"];
const prefix = "service.beta.kubernetes.io/azure-";

const service = {
  apiVersion: "v1",
  kind: "Service",
  metadata: {
    namespace: "default",
    name,
    annotations: {
      [`${prefix}load-balancer-internal`]: "true",
      [`${prefix}pls-create`]: "true",
      [`${prefix}pls-name`]: name,
      [`${prefix}pls-ip-configuration-subnet`]: corporate.natSubnetName,
      [`${prefix}pls-proxy-protocol`]: "true",
      [`${prefix}pls-visibility`]: "*",
    },
  },
  spec: { type: "LoadBalancer", externalTrafficPolicy: "Local", selector: { app: name }, ports: [{ port }] },
};

/** Answers each connection with who dialled and the first bytes that came, then echoes. */
const reporter = `require("net").createServer((s) => s.on("error", () => {}).once("data", (first) => {
  s.write(JSON.stringify({ from: s.remoteAddress, first: first.toString("hex") }));
  s.pipe(s);
})).listen(${port}, "0.0.0.0")`;

describe("the lab's Private Link, on the wire", () => {
  const pods = [];
  const made = [];
  let link, accounts, idsBefore;
  const ids = async () => (await azure.list()).map(({ id }) => id);
  const put = async (...request) => made.unshift((await azure.put(...request)).id);

  /** Rejects when the connection is refused. */
  async function dial(account) {
    const socket = connect(await azure.forward(account, address, port), "127.0.0.1");
    const [report] = await once(socket, "data");
    return { socket: socket.on("error", () => {}), ...JSON.parse(report) };
  }
  const carries = (account) =>
    dial(account).then(
      ({ socket }) => socket.destroy().destroyed,
      () => false,
    );

  before(async () => {
    accounts = [await azure.addAccount("wire-one"), await azure.addAccount("wire-two")];
    idsBefore = await ids();
    await corporate.apply(service);
    const container = { command: ["node", "-e", reporter] };
    pods.push(await corporate.runPod({ namespace: "default", name, labels: { app: name }, container }));
    link = await waitFor("the link", async () =>
      (await azure.list(corporate)).find((one) => one.name === name),
    );
    for (const account of accounts) {
      await put(account, "network:PrivateEndpoint", {
        privateEndpointName: name,
        subnet: { id: account.endpointSubnetId },
        ipConfigurations: [{ name: "static", privateIPAddress: address }],
        manualPrivateLinkServiceConnections: [{ name: "link", privateLinkServiceId: link.alias }],
      });
    }
  });

  after(async () => {
    for (const id of made) await azure.delete(id);
    await Promise.all([corporate.kubectl("delete", "service", name), ...pods.map((pod) => pod.delete())]);
    expect(await ids()).to.deep.equal(idsBefore);
  });

  it("carries two consumers at one address once approved, from the NAT address, each with its link ID", async () => {
    for (const [index, { id, linkId }] of (await azure.connections(link.id)).entries()) {
      expect(await carries(accounts[index])).to.equal(false);
      await azure.approve(id);
      const { socket, from, first } = await waitFor("traffic", () => dial(accounts[index]));
      socket.destroy();
      expect(from).to.match(/^10\.2\.64\./);
      expect(String(Buffer.from(first, "hex").readUInt32LE(32))).to.equal(linkId);
    }
  });

  it("cuts a rejected consumer's open connection, and not the other's", async () => {
    const [rejected, kept] = await Promise.all(accounts.map(dial));
    const closed = new Promise((resolve) => rejected.socket.on("close", resolve));
    await azure.reject((await azure.connections(link.id))[0].id);
    await closed;
    expect(await carries(accounts[0])).to.equal(false);
    kept.socket.write("still here");
    expect(String(await once(kept.socket, "data"))).to.equal("still here");
    kept.socket.destroy();
  });

  it("reports a bad change as an event, and leaves the Service its address", async () => {
    await corporate.kubectl("annotate", "service", name, "--overwrite", `${prefix}pls-name=other`);
    const selector = `involvedObject.name=${name},reason=SyncLoadBalancerFailed`;
    const event = await waitFor(
      "the event",
      async () => (await corporate.get("events", "--field-selector", selector)).items[0],
    );
    expect(event.message).to.contain("cannot change existing private link service name");
    expect((await corporate.get("service", name)).status.loadBalancer.ingress).to.have.length(1);
  });

  it("resolves a private zone in the linked tenant alone, beside public names", async () => {
    const zone = { privateZoneName: "wire.internal" };
    await put(workload, "privatedns:PrivateZone", zone);
    const record = {
      recordType: "A",
      relativeRecordSetName: "proxy",
      ttl: 5,
      aRecords: [{ ipv4Address: address }],
    };
    await put(workload, "privatedns:PrivateRecordSet", { ...zone, ...record });
    const network = { virtualNetwork: { id: workload.virtualNetworkId }, registrationEnabled: false };
    await put(workload, "privatedns:VirtualNetworkLink", {
      ...zone,
      ...network,
      virtualNetworkLinkName: "link",
    });
    pods.push(await workload.runPod({ namespace: "default", name }));
    const lookUp = async (pod, host) => (await pod.exec("dig", "+short", host)).stdout.trim();
    expect(await lookUp(pods[1], "proxy.wire.internal")).to.equal(address);
    expect(await lookUp(pods[1], lab.origin.host)).to.equal(lab.origin.address);
    expect(await lookUp(pods[0], "proxy.wire.internal")).to.equal("");
  });
});
