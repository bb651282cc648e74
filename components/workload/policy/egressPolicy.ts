import * as admission from "@pulumi/kubernetes/admissionregistration/v1";
import { CustomResource } from "@pulumi/kubernetes/apiextensions/customResource";
import { NamespacePatch } from "@pulumi/kubernetes/core/v1";
import { EndpointSlice } from "@pulumi/kubernetes/discovery/v1";
import { NetworkPolicy } from "@pulumi/kubernetes/networking/v1";
import * as pulumi from "@pulumi/pulumi";
import { connectCluster } from "../../common/cluster";
import { buildChildren, childrenBuilt, instanceNameOf, typeToken } from "../../common/component";
import { PolicyEngine } from "../../common/policyEngine";
import { validate } from "../../common/validate";
import { engineOf, mutationMethodOf, preflightMutation } from "../clusterTraits";
import { claimLabel, digestOf } from "../names";
import { checkScope, plainScopePaths } from "../scopeArgs";
import { inForce, siteOf, type Site } from "../site";
import {
  checkPolicyOptions,
  egressPolicySchema,
  GuardMode,
  plainPolicyPaths,
  type EgressPolicyArgs,
} from "./egressPolicyArgs";
import { calicoKind, ciliumAdditionsSpec, ciliumKind, clusterDefaultSpec } from "./engineRules";
import { guardSpec } from "./guardPolicy";
import { beacon, networkPolicySpec, type NetworkPlan } from "./networkRules";
import { hasHold, preflightPolicy } from "./policyPreflight";
import { createStartupHold } from "./startupHold";

/**
 * Confines pods to the proxy, cluster DNS, the API server and each other, and guards that against the people who
 * deploy into their namespaces.
 */
export class EgressPolicy extends pulumi.ComponentResource {
  /** The governed namespaces, once their policy exists. */
  public readonly namespaces: pulumi.Output<string[]>;
  /** A text that changes whenever the network rules do, for the `triggers` of `EgressCheck`. */
  public readonly revision: pulumi.Output<string>;

  constructor(name: string, args: EgressPolicyArgs, opts?: pulumi.ComponentResourceOptions) {
    super(typeToken("EgressPolicy"), name, {}, opts);
    const output = buildChildren(this, () => build(this, name, args));
    this.namespaces = output("namespaces");
    this.revision = output("revision");
    this.registerOutputs({ namespaces: this.namespaces, revision: this.revision });
  }

  protected override initialize() {
    return childrenBuilt(this);
  }
}

async function build(component: EgressPolicy, name: string, args: EgressPolicyArgs) {
  const connection = connectCluster(component, name, args?.cluster);
  const values = await validate(component, name, args, {
    schema: egressPolicySchema,
    plain: [...plainScopePaths, ...plainPolicyPaths],
    async check(values, problems) {
      checkScope(values, problems);
      checkPolicyOptions(values, problems);
      const facts = await connection.inspect(values, problems);
      const scope = Object.assign(values, { instanceName: instanceNameOf(name, values.instanceName) });
      await preflightPolicy(scope, values, { component, facts }, problems);
      if (hasHold(values, engineOf(values, facts))) preflightMutation(values, facts, problems);
    },
  });
  const facts = await connection.facts();
  const site = await siteOf(component, name, args, connection);
  const engine = engineOf(values, facts);
  const holds = hasHold(values, engine);

  const plan = planNetwork(site, args, holds);
  const standard = args.namespaces.map((namespace) => governNamespace(site, namespace, plan));
  const policies = [...standard, ...createEnginePolicies(site, args, engine, plan, standard)];
  const hold = holds ? createStartupHold(site, args, mutationMethodOf(values, facts), policies) : undefined;
  const guard = createGuard(site, args, holds, hold ? [hold] : policies);
  const last = guard ?? hold;
  if (last) await inForce(last.metadata);

  const applied = pulumi.all(policies.map(({ urn }) => urn));
  return {
    namespaces: applied.apply(() => args.namespaces),
    revision: applied.apply(() => plan.apply(digestOf)),
  };
}

function planNetwork(site: Site, args: EgressPolicyArgs, holds: boolean): pulumi.Output<NetworkPlan> {
  const { namespaces, podLabels, peerNamespaces, directExceptions, dnsResolvers, ingressNamespaces } = args;
  return pulumi.output({
    ...{ namespaces, podLabels, peerNamespaces, directExceptions, dnsResolvers, ingressNamespaces },
    proxyAddress: args.proxyAddress,
    port: args.port,
    apiServer: args.allowApiServer === false ? undefined : locateApiServer(site, args),
    beaconNamespace: holds ? site.metadata(beacon.part).name : undefined,
  });
}

/** Policies see a connection after the `kubernetes` Service has been translated, so they need its endpoints. */
function locateApiServer(site: Site, { apiServerAddresses }: EgressPolicyArgs) {
  if (apiServerAddresses !== undefined) return { addresses: apiServerAddresses, ports: [443] };
  const slice = EndpointSlice.get(`${site.name}-api-server`, "default/kubernetes", site.options());
  return {
    addresses: slice.endpoints.apply((endpoints) => endpoints.flatMap(({ addresses }) => addresses).sort()),
    ports: slice.ports.apply((ports) => ports.map(({ port }) => port)),
  };
}

function governNamespace(site: Site, namespace: string, plan: pulumi.Output<NetworkPlan>): pulumi.Resource {
  const name = `${site.name}-namespace-${namespace}`;
  // A patch creates a missing namespace but never deletes one, and a second instance's patch conflicts with it.
  const claim = new NamespacePatch(
    name,
    { metadata: { name: namespace, labels: { [claimLabel]: site.instanceName } } },
    site.options(),
  );
  return new NetworkPolicy(
    name,
    { metadata: { ...site.metadata("egress"), namespace }, spec: plan.apply(networkPolicySpec) },
    site.options(claim),
  );
}

function createEnginePolicies(
  site: Site,
  { clusterDefault }: EgressPolicyArgs,
  engine: PolicyEngine,
  plan: pulumi.Output<NetworkPlan>,
  dependsOn: pulumi.Resource[],
): pulumi.Resource[] {
  const isCilium = engine === PolicyEngine.Cilium;
  const create = (part: string, spec: pulumi.Output<object>) => {
    const { name, labels } = site.metadata(part);
    // Calico stores a policy under the name of its tier.
    const metadata = { name: isCilium ? name : `default.${name}`, labels };
    const kind = isCilium ? ciliumKind : calicoKind;
    return new CustomResource(
      `${site.name}-${part}`,
      { ...kind, metadata, spec },
      site.options(...dependsOn),
    );
  };
  const policies = isCilium ? [create("cilium", plan.apply(ciliumAdditionsSpec))] : [];
  if (clusterDefault) {
    const inputs = pulumi.all([plan, pulumi.output(clusterDefault)]);
    const spec = inputs.apply(([plan, { exemptNamespaces }]) =>
      clusterDefaultSpec(engine, plan, exemptNamespaces),
    );
    policies.push(create("cluster-default", spec));
  }
  return policies;
}

/** Last to come and first to go, so that it never refuses pods for lack of a hold that is not there. */
function createGuard(site: Site, args: EgressPolicyArgs, holds: boolean, dependsOn: pulumi.Resource[]) {
  const { mode = GuardMode.Deny, exemptions } = args.guard ?? {};
  if (mode === GuardMode.Off) return undefined;
  const name = `${site.name}-guard`;
  const metadata = site.metadata("guard");
  const { namespaces, podLabels } = args;
  const spec = pulumi
    .output({
      name: metadata.name,
      instanceName: site.instanceName,
      namespaces,
      podLabels,
      hasHold: holds,
      exemptions,
    })
    .apply(guardSpec);
  const policy = new admission.ValidatingAdmissionPolicy(
    name,
    { metadata, spec },
    site.options(...dependsOn),
  );
  const validationActions = mode === GuardMode.Deny ? ["Deny", "Audit"] : ["Warn", "Audit"];
  return new admission.ValidatingAdmissionPolicyBinding(
    name,
    { metadata, spec: { policyName: metadata.name, validationActions } },
    site.options(policy),
  );
}
