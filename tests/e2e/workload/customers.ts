import { expect } from "chai";
import { expectNoChanges, failureOf, lab, preview, waitFor } from "../../lab";
import { admitted, reaches, reachesOrigin, webPort } from "./pods";
import { acme, componentsOf, deploy, globex, scene } from "./scene";

const cluster = lab.workload;

export function customerTests() {
  it("each reaches its own endpoint and pods, and neither the other's", async () => {
    for (const [own, other] of [
      [acme, globex],
      [globex, acme],
    ]) {
      const tries = [own, other].flatMap((who) => [
        reaches(own.client, who.address, 3128),
        reaches(own.client, who.web.address, webPort),
      ]);
      expect(await Promise.all(tries)).to.deep.equal([true, true, false, false]);
    }
  });

  it("neither shows a change after a refresh", async () => {
    await Promise.all([acme, globex].map((who) => expectNoChanges(who.deployment.stack, { refresh: true })));
  });

  it("a third that claims a governed or a missing namespace fails at preview", async () => {
    const changes = { instanceName: "initech", privateIpAddress: "10.2.128.53", createNamespaces: false };
    const third = await deploy(
      cluster,
      componentsOf(acme, { ...changes, namespaces: [acme.namespace, "misspelt"] }),
    );
    expect(await failureOf(preview(third.stack)))
      .to.contain('namespaces[0]: "acme-apps" is already governed by the instance "acme"')
      .and.contain('namespaces[1]: "misspelt" does not exist');
  });

  it("the API server refuses a second claim that preflight did not see", async () => {
    const args = { cluster: cluster.cluster, namespaces: [acme.namespace], proxyAddress: globex.address };
    const unchecked = { ...args, waive: ["namespace-claimed"], startupHold: { enabled: false } };
    const third = await deploy(cluster, { policy: ["EgressPolicy", unchecked] });
    expect(await failureOf(third.up())).to.match(/conflict[^]*governed-by/);
    expect(await reaches(acme.client, globex.address, 3128)).to.equal(false);
  });
}

let removal;

/** A removal is mostly waiting for namespaces to go, so other tests run meanwhile. */
export function startRemoval() {
  removal = globex.deployment.stack.destroy();
  removal.catch(() => {});
}

export const finishRemoval = () => removal;

export function removalTests() {
  before(finishRemoval);

  it("leaves the other customer working and confined", async () => {
    const { stdout } = await acme.client.exec("curl", "-fsS", lab.origin.url);
    expect(JSON.parse(stdout).address).to.equal(lab.corporate.publicAddress);
    const pod = await cluster.runPod({ namespace: acme.namespace, name: "later" });
    expect(await reaches(pod, acme.address, 3128)).to.equal(true);
    expect(await reachesOrigin(pod)).to.equal(false);
    expect(await reaches(pod, scene.relay.address, webPort)).to.equal(false);
  });

  it("keeps its namespace and workloads, and nothing of ours", async () => {
    const { metadata } = await cluster.get("namespace", globex.namespace);
    expect(Object.keys(metadata.labels)).to.deep.equal(["kubernetes.io/metadata.name"]);
    await waitFor("its pod to be free", () => reachesOrigin(globex.client));
    expect((await admitted({ namespace: globex.namespace, name: "new" })).spec.initContainers).to.equal(
      undefined,
    );
    const kinds = [
      ...["namespaces", "networkpolicies.networking.k8s.io", "secrets", "configmaps", "jobs", "pods"],
      ...[
        "mutatingwebhookconfigurations",
        "validatingadmissionpolicies",
        "validatingadmissionpolicybindings",
      ],
    ];
    const left = (name) =>
      cluster.kubectl("get", kinds.join(), "-A", "-o=name", `-l=app.kubernetes.io/instance=${name}`);
    expect(await left("acme")).not.to.equal("");
    expect(await left("globex")).to.equal("");
  });
}
