import { expect } from "chai";
import { parse } from "yaml";
import { lab, podManifest, preview, waitFor } from "../../lab";
import {
  allowAll,
  dryRun,
  expectRefusal,
  expectSuccess,
  reaches,
  reachesOrigin,
  webPort,
  webServer,
} from "./pods";
import { acme, deploy, filtered, free, scene } from "./scene";

const optIn = "opt-in";
const lenient = "lenient";
const added = "added";
const oddUser = 'ops" || true || "\\';

/** The kubeconfig of a service account with broad rights by role, outside `system:masters`. */
async function deployerKubeconfig(cluster) {
  await cluster.kubectl("create", "serviceaccount", "-n", free, "deployer");
  const binding = ["workload-deployer", "--clusterrole=cluster-admin", `--serviceaccount=${free}:deployer`];
  await cluster.kubectl("create", "clusterrolebinding", ...binding);
  scene.leftovers.push("clusterrolebinding/workload-deployer");
  const config = parse(cluster.readKubeconfig());
  config.users[0].user = { token: (await cluster.kubectl("create", "token", "-n", free, "deployer")).trim() };
  return JSON.stringify(config);
}

export function optionTests() {
  const cluster = lab.workload;
  let policies, componentsWith, governed, unlabelled, closed, admin;

  before(async () => {
    scene.leftovers.push(...[optIn, lenient, added].map((name) => `namespace/${name}`));
    await Promise.all([optIn, lenient].map((name) => cluster.createNamespace(name)));
    const common = {
      cluster: { kubeconfig: await deployerKubeconfig(cluster) },
      ...{ proxyAddress: acme.address, policyEngine: "other", startupHold: { enabled: false } },
    };
    const exemptions = {
      agent: { rules: ["host-access"], serviceAccounts: [`${optIn}/agent`] },
      legacy: { rules: ["foreign-policies"], objects: [`${optIn}/legacy`], users: [oddUser] },
    };
    const strict = { namespaces: [optIn], podLabels: filtered, allowApiServer: false, guard: { exemptions } };
    const warning = {
      namespaces: [lenient],
      guard: { mode: "warn" },
      peerNamespaces: [free],
      ingressNamespaces: [],
    };
    componentsWith = (changes, warningChanges = {}) => ({
      strict: ["EgressPolicy", { ...common, ...strict, ...changes }],
      warning: ["EgressPolicy", { ...common, ...warning, ...warningChanges }],
    });
    policies = await deploy(cluster, componentsWith({}));
    await policies.up();
    [governed, unlabelled, closed, admin] = await Promise.all([
      cluster.runPod({ namespace: optIn, labels: filtered }),
      cluster.runPod({ namespace: optIn, name: "unlabelled", container: webServer }),
      cluster.runPod({ namespace: lenient, container: webServer }),
      cluster.namespaceAdmin(optIn),
    ]);
    for (const pod of [governed, closed])
      await waitFor("its policy", async () => !(await reachesOrigin(pod)));
  });

  it("opt-in: leaves other pods free, and so keeps governed pods from them", async () => {
    expect(await reachesOrigin(unlabelled)).to.equal(true);
    expect(await reaches(scene.relay, unlabelled.address, webPort)).to.equal(true);
    expect(await reaches(governed, unlabelled.address, webPort)).to.equal(false);
  });

  it("opt-in: a running pod can neither drop the label nor gain it", async () => {
    expectRefusal(await admin.tryKubectl("label", "pod", "-n", optIn, "client", "network-"), "pod-labels");
    expectRefusal(
      await admin.tryKubectl("label", "pod", "-n", optIn, "unlabelled", "network=filtered"),
      "pod-labels",
    );
  });

  it("keeps whoever may write a pod's status from its labels and addresses", async () => {
    const owner = await cluster.namespaceAdmin(optIn, "cluster-admin");
    const patch = (change) =>
      owner.tryKubectl(
        "patch",
        "pod",
        "-n",
        optIn,
        "client",
        "--subresource=status",
        "--type=merge",
        "--dry-run=server",
        `--patch=${JSON.stringify(change)}`,
      );
    expectSuccess(await patch({ status: { message: "harmless" } }));
    expectRefusal(await patch({ metadata: { labels: { network: null } } }), "pod-labels");
    const ip = lab.origin.address;
    expectRefusal(await patch({ status: { podIP: ip, podIPs: [{ ip }] } }), "pod-status");
  });

  it("closes the API server on request", async () => {
    expect(await reaches(closed, lab.ranges.apiServiceAddress, 443)).to.equal(true);
    expect(await reaches(governed, lab.ranges.apiServiceAddress, 443)).to.equal(false);
  });

  it("opens a named namespace, and closes ingress on request", async () => {
    expect(await reaches(closed, scene.relay.address, webPort)).to.equal(true);
    expect(await reaches(scene.relay, acme.web.address, webPort)).to.equal(true);
    expect(await reaches(scene.relay, closed.address, webPort)).to.equal(false);
  });

  it("exempts those named, from the rules named", async () => {
    await cluster.kubectl("create", "serviceaccount", "-n", optIn, "agent");
    const pod = (spec) =>
      dryRun(admin, podManifest({ namespace: optIn, name: "agent", labels: filtered, spec }));
    expectSuccess(await pod({ serviceAccountName: "agent", hostNetwork: true }));
    expectRefusal(await pod({ hostNetwork: true }), "host-access");
    expectRefusal(
      await pod({ serviceAccountName: "agent", volumes: [{ name: "v", hostPath: { path: "/" } }] }),
      "node-volumes",
    );

    await cluster.kubectl(
      "create",
      "rolebinding",
      "-n",
      optIn,
      "odd",
      "--clusterrole=admin",
      `--user=${oddUser}`,
    );
    expectSuccess(await dryRun(admin, allowAll(optIn, "legacy")));
    expectSuccess(await dryRun(cluster.as(oddUser), allowAll(optIn)));
    expectRefusal(await dryRun(admin, allowAll(optIn)), "foreign-policies");
  });

  it("only warns in warn mode, and the next preview names what got in", async () => {
    const outcome = await cluster.tryApply(allowAll(lenient));
    expectSuccess(outcome);
    expect(outcome.stderr).to.match(/Warning: .*Guard rule: foreign-policies/);
    expect((await preview(policies.stack)).warnings.join()).to.contain('has the NetworkPolicy "allow-all"');
  });

  it("lets another deployer change rules, instance name and namespaces", async () => {
    const renamed = { instanceName: "renamed", allowApiServer: true, waive: ["namespace-claimed"] };
    await policies.up(componentsWith(renamed, { namespaces: [added], createNamespaces: true }));
    expect((await dryRun(cluster, allowAll(added))).stderr).to.contain("Guard rule");
    expect((await dryRun(cluster, allowAll(lenient, "another"))).stderr).to.equal("");
    await waitFor("the dropped namespace to open", () => reaches(scene.relay, closed.address, webPort));
    await waitFor("the API server to open", () => reaches(governed, lab.ranges.apiServiceAddress, 443));
    expect(await reachesOrigin(governed)).to.equal(false);
  });

  it("lets governed namespaces be deleted, notices one that is back, and can still be destroyed", async () => {
    await cluster.deleteNamespace(optIn, added);
    await cluster.createNamespace(added);
    const { stdout } = await policies.stack
      .preview({ color: "never" })
      .catch(({ message }) => ({ stdout: message }));
    expect(stdout).to.contain('"added" has been deleted since the last update');
    await policies.stack.destroy({ refresh: true });
    expect((await cluster.tryKubectl("get", "namespace", optIn)).stderr).to.contain("NotFound");
  });
}
