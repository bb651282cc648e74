import { expect } from "chai";
import { lab, podManifest, waitFor } from "../../lab";
import {
  allowAll,
  dryRun,
  expectRefusal,
  expectSuccess,
  reaches,
  reachesOrigin,
  service,
  webPort,
} from "./pods";
import { acme, filtered, loose, scene } from "./scene";

/** Numbered as in docs/security.md. The first is in check.ts, and the tenth in hold.ts. */
export function bypassTests() {
  const cluster = lab.workload;
  const { origin } = lab;

  /** Admitted under the label-only policy, and refused under ours. */
  async function expectOnlyLooseAdmits(options, rule) {
    const manifest = (namespace) => podManifest({ namespace, name: "escape", labels: filtered, ...options });
    expectSuccess(await dryRun(scene.looseAdmin, manifest(loose)));
    expectRefusal(await dryRun(acme.admin, manifest(acme.namespace)), rule);
  }

  it("2: leaving the label off", async () => {
    expect(await reachesOrigin(await cluster.runPod({ namespace: loose, name: "unlabelled" }))).to.equal(
      true,
    );
    expect(await reachesOrigin(acme.client)).to.equal(false);
  });

  it("3: port 53 of any address", async () => {
    const echo = async (pod, flag) =>
      (await pod.sh(`echo hello | nc ${flag} -w 1 ${origin.address} 53`)).stdout;
    const answers = (pod) => Promise.all([echo(pod, ""), echo(pod, "-u")]);
    expect(await Promise.all([scene.loose, acme.client].map(answers))).to.deep.equal([
      ["hello\n", "hello\n"],
      ["", ""],
    ]);
  });

  it("4: names sent through the cluster's DNS still get out, as the threat model says", async () => {
    expectSuccess(await acme.client.exec("dig", "+short", "some-data.example.net"));
    await waitFor("the question", () =>
      origin.dnsQueries().some(({ name }) => name === "some-data.example.net"),
    );
  });

  it("5: a relay in another namespace", async () => {
    expect(await reachesOrigin(scene.relay)).to.equal(true);
    expect(await reaches(scene.loose, scene.relay.address, webPort)).to.equal(true);
    expect(await reaches(acme.client, scene.relay.address, webPort)).to.equal(false);
  });

  it("6: adding a policy that allows everything", async () => {
    await scene.looseAdmin.apply(allowAll(loose));
    await waitFor("the way out", () => reachesOrigin(scene.loose));
    await scene.looseAdmin.kubectl("delete", "networkpolicy", "-n", loose, "allow-all");
    expectRefusal(await acme.admin.tryApply(allowAll(acme.namespace)), "foreign-policies");
  });

  it("7: the host's network", async () => {
    const options = { spec: { hostNetwork: true } };
    const pod = await cluster.runPod({
      namespace: loose,
      name: "host-network",
      labels: filtered,
      ...options,
    });
    expect(await reachesOrigin(pod)).to.equal(true);
    await expectOnlyLooseAdmits(options, "host-access");
  });

  it("8: privileges and the node's files", async () => {
    await Promise.all([
      expectOnlyLooseAdmits({ container: { securityContext: { privileged: true } } }, "privileges"),
      expectOnlyLooseAdmits(
        { container: { securityContext: { capabilities: { add: ["NET_ADMIN"] } } } },
        "privileges",
      ),
      expectOnlyLooseAdmits({ spec: { hostPID: true } }, "host-access"),
      expectOnlyLooseAdmits(
        { spec: { volumes: [{ name: "node", hostPath: { path: "/" } }] } },
        "node-volumes",
      ),
    ]);
  });

  it("12: a storage account that the node mounts", async () => {
    const share = { secretName: "own", shareName: "out" };
    const withVolume = (source) => ({ spec: { volumes: [{ name: "share", ...source }] } });
    await expectOnlyLooseAdmits(withVolume({ azureFile: share }), "node-volumes");
    await expectOnlyLooseAdmits(
      withVolume({ csi: { driver: "file.csi.azure.com", volumeAttributes: share } }),
      "node-volumes",
    );
  });

  it("11: a static egress gateway, and virtual nodes", async () => {
    const annotations = { "kubernetes.azure.com/static-gateway-configuration": "gateway" };
    const tolerations = [{ key: "virtual-kubelet.io/provider", operator: "Exists" }];
    await expectOnlyLooseAdmits({ annotations }, "static-gateway");
    await expectOnlyLooseAdmits({ spec: { tolerations } }, "virtual-nodes");
    await expectOnlyLooseAdmits({ spec: { nodeSelector: { type: "virtual-kubelet" } } }, "virtual-nodes");
  });

  it("12: a probe that the node sends elsewhere", async () => {
    const container = {
      readinessProbe: { httpGet: { host: origin.address, port: 80, path: "/probe" }, periodSeconds: 1 },
    };
    const pod = await cluster.runPod({ namespace: loose, name: "probe", labels: filtered, container });
    expect(origin.requests().map(({ url }) => url)).to.include("/probe");
    await pod.delete();
    await expectOnlyLooseAdmits({ container }, "probe-hosts");
  });

  it("13: the proxy itself, to other ports and private addresses", async () => {
    const status = async (url) =>
      (await acme.client.sh(`curl -sp -o /dev/null -w '%{http_connect} %{http_code}' ${url}`)).stdout;
    expect(await status(origin.url)).to.equal("200 200");
    expect(await status(`https://${origin.host}:8443/`)).to.contain("403");
    expect(await status(`https://${origin.names.private}/`)).to.contain("403");
  });

  it("a Service whose endpoints lie outside the cluster", async () => {
    const { namespace } = acme;
    await cluster.apply(service(namespace, "outside", { ports: [{ port: 443 }] }), {
      apiVersion: "discovery.k8s.io/v1",
      kind: "EndpointSlice",
      metadata: { namespace, name: "outside", labels: { "kubernetes.io/service-name": "outside" } },
      addressType: "IPv4",
      endpoints: [{ addresses: [origin.address] }],
      ports: [{ name: "", port: 443 }],
    });
    const { clusterIP } = (await cluster.get("service", "-n", namespace, "outside")).spec;
    await waitFor("the Service to lead outside", () => reaches(scene.relay, clusterIP, 443));
    expect(await reaches(acme.client, clusterIP, 443)).to.equal(false);
  });

  it("leaves open the governed namespaces, and an exception on its port alone", async () => {
    const batch = await cluster.runPod({ namespace: acme.scope.namespaces[1] });
    expect(await reaches(batch, acme.web.address, webPort)).to.equal(true);
    expect(await reaches(batch, cluster.databaseAddress, 80)).to.equal(true);
    expect(await reaches(scene.relay, cluster.databaseAddress, 5432)).to.equal(true);
    expect(await reaches(batch, cluster.databaseAddress, 5432)).to.equal(false);
  });
}
