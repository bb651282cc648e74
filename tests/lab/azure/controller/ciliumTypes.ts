import type { KubernetesApi } from "./kubernetesApi";

const path = "/apis/apiextensions.k8s.io/v1/customresourcedefinitions";

const definitionOf = (kind: string, scope: string) => {
  const plural = kind.toLowerCase().replace(/y$/, "ies");
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  const versions = [{ name: "v2", served: true, storage: true, schema }];
  return {
    metadata: { name: `${plural}.cilium.io` },
    spec: { group: "cilium.io", scope, names: { kind, plural }, versions },
  };
};

const definitions = [
  definitionOf("CiliumNetworkPolicy", "Namespaced"),
  definitionOf("CiliumClusterwideNetworkPolicy", "Cluster"),
];

/** A cluster that was created with Cilium has its policy types. Here they accept anything, and nothing enforces them. */
export class CiliumTypes {
  private installed?: string[];

  constructor(private readonly kubernetes: KubernetesApi) {}

  /** Definitions that a test installed itself are left alone. */
  async set(areWanted: boolean): Promise<void> {
    const { installed } = this;
    if (areWanted === (installed !== undefined)) return;
    this.installed = areWanted ? [] : undefined;
    for (const name of installed ?? []) await this.kubernetes.send("DELETE", `${path}/${name}`);
    for (const definition of areWanted ? definitions : []) {
      try {
        await this.kubernetes.send("POST", path, definition);
        this.installed?.push(definition.metadata.name);
      } catch (error) {
        if (error.status !== 409) throw error;
      }
    }
  }
}
