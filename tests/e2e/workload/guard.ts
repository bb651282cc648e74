import { expect } from "chai";
import { lab, waitFor } from "../../lab";
import { allowAll, dryRun, expectRefusal, expectSuccess, networkPolicy, service } from "./pods";
import { acme, globex } from "./scene";

/** A kind that takes any content, in place of an engine's own. */
function definition(group, version, kind, plural) {
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  const versions = [{ name: version, served: true, storage: true, schema }];
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${group}` },
    spec: { group, scope: "Namespaced", names: { kind, plural }, versions },
  };
}

export function guardTests() {
  const cluster = lab.workload;
  const { namespace } = acme;
  const asAdmin = (...args) => acme.admin.tryKubectl("--namespace", namespace, ...args);

  it("refuses changes to our objects, one by one or all at once", async () => {
    const everyPolicy = `/apis/networking.k8s.io/v1/namespaces/${namespace}/networkpolicies`;
    const outcomes = await Promise.all([
      asAdmin("delete", "networkpolicy", "acme-egress"),
      asAdmin("delete", "--raw", everyPolicy),
      asAdmin("patch", "networkpolicy", "acme-egress", "--type=merge", '--patch={"spec":{"egress":[{}]}}'),
      asAdmin("label", "networkpolicy", "acme-egress", "app.kubernetes.io/part-of-"),
      asAdmin("delete", "secret", "acme-credentials"),
      asAdmin("patch", "configmap", "acme-ca", '--patch={"data":{"ca.crt":""}}'),
      acme.admin.tryApply(
        allowAll(namespace, "disguised", { "app.kubernetes.io/part-of": "aks-private-egress" }),
      ),
    ]);
    for (const outcome of outcomes) expectRefusal(outcome, "managed-objects");
  });

  it("refuses a change to the namespace's claim, but not to its other labels", async () => {
    const owner = await cluster.namespaceAdmin(namespace, "cluster-admin");
    const label = (change) => owner.tryKubectl("label", "namespace", namespace, change);
    expectRefusal(await label("aks-private-egress.io/governed-by-"), "managed-objects");
    expectSuccess(await label("team=payments"));
  });

  it("refuses a Service that captures another customer's endpoint", async () => {
    const capture = service(namespace, "capture", { externalIPs: [globex.address], ports: [{ port: 3128 }] });
    expectRefusal(await dryRun(acme.admin, capture), "external-ips");
  });

  it("refuses egress rules in Cilium's and Calico's kinds, even from a cluster administrator", async () => {
    const definitions = [
      definition("cilium.io", "v2", "CiliumNetworkPolicy", "ciliumnetworkpolicies"),
      definition("crd.projectcalico.org", "v1", "NetworkPolicy", "networkpolicies"),
    ];
    await cluster.apply(...definitions);
    const metadata = { namespace, name: "engine" };
    const cilium = { apiVersion: "cilium.io/v2", kind: "CiliumNetworkPolicy", metadata };
    const calico = { apiVersion: "crd.projectcalico.org/v1", kind: "NetworkPolicy", metadata };
    try {
      for (const kind of [cilium, calico])
        await waitFor(
          "a policy without egress",
          async () => (await dryRun(cluster, { ...kind, spec: { ingress: [{}] } })).code === 0,
        );
      expectRefusal(
        await dryRun(cluster, { ...cilium, specs: [{ egress: [{ toEntities: ["all"] }] }] }),
        "foreign-policies",
      );
      expectRefusal(
        await dryRun(cluster, { ...calico, spec: { egress: [{ action: "Allow" }] } }),
        "foreign-policies",
      );
    } finally {
      await cluster.kubectl(
        "delete",
        "crd",
        "--wait=false",
        ...definitions.map(({ metadata }) => metadata.name),
      );
    }
  });

  it("admits ordinary work", async () => {
    const outcomes = await Promise.all([
      dryRun(acme.admin, networkPolicy(namespace, "ingress", { podSelector: {}, ingress: [{}] })),
      asAdmin("create", "secret", "generic", "own", "--from-literal=a=b"),
      asAdmin("create", "job", "own", `--image=${lab.images.client}`, "--dry-run=server"),
      asAdmin("label", "pod", "client", "team=payments"),
      asAdmin("exec", "client", "--", "true"),
    ]);
    outcomes.forEach(expectSuccess);
    expect(outcomes.map(({ stderr }) => stderr).join()).not.to.contain("Guard");
  });
}
