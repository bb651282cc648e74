import { expect } from "chai";
import { failureOf, lab, podManifest, waitFor } from "../../lab";
import { reachesOrigin } from "./pods";
import { acme, componentsOf, deploy, scene } from "./scene";

export function checkTests() {
  const cluster = lab.workload;
  const { namespace } = acme;
  const job = (name) => cluster.get("job", "-n", namespace, name);

  it("passed at the first update", async () => {
    expect(acme.firstRun.output("egress.checkResult")).to.equal("passed");
    const log = await cluster.kubectl("logs", "-n", namespace, "job/acme-check");
    expect(log).to.contain("answers through the proxy, and is unreachable directly");
  });

  it("stands aside while approval is pending, then reports a host that the proxy refuses", async () => {
    const { cluster: target, credentials, caCertificate, nodeImage } = componentsOf(acme).egress[1];
    const args = {
      cluster: target,
      credentials,
      caCertificate,
      nodeImage,
      namespace,
      proxyAddress: acme.address,
    };
    const denied = { ...args, instanceName: "alone", url: "https://www.example.org/", timeoutSeconds: 1 };
    const withStatus = (connectionStatus) => ({ check: ["EgressCheck", { ...denied, connectionStatus }] });
    const { up } = await deploy(cluster, withStatus("Pending"));
    expect((await up()).stdout).to.contain("stands aside while the connection awaits approval");
    expect(await failureOf(up(withStatus("Approved")))).to.contain(
      "the proxy answered 403 for https://www.example.org/",
    );
  });

  describe("1: with the policy engine off", () => {
    const changed = () =>
      componentsOf(acme, {
        policy: { startupHold: { timeoutSeconds: 2 } },
        check: { url: lab.origin.url, timeoutSeconds: 5 },
      });
    before(() => cluster.stopPolicyEngine());
    after(() => cluster.startPolicyEngine());

    it("fails the update and says why, where the label-only policy silently does nothing", async () => {
      expect(await reachesOrigin(scene.loose)).to.equal(true);
      expect(await failureOf(acme.deployment.up(changed()))).to.contain("is reachable without the proxy");
    });

    it("keeps a new pod from starting", async () => {
      await cluster.apply(podManifest({ namespace, name: "never" }));
      const ended = await waitFor("the hold to give up", async () => {
        const { status } = await cluster.get("pod", "-n", namespace, "never");
        return status.initContainerStatuses[0].state.terminated;
      });
      expect(ended.exitCode).to.equal(1);
      expect(ended.message).to.contain("Check the cluster's policy engine");
    });

    it("runs again at the next update, and passes once the engine is back", async () => {
      await cluster.startPolicyEngine();
      expect((await acme.deployment.up(changed())).output("egress.checkResult")).to.equal("passed");
    });

    it("runs again when the policy changes", async () => {
      const before = await job("acme-check");
      const components = changed();
      components.egress[1].policy.allowApiServer = false;
      await acme.deployment.up(components);
      const after = await job("acme-check");
      expect(after.metadata.uid).not.to.equal(before.metadata.uid);
      expect(after.status.succeeded).to.equal(1);
    });
  });
}
