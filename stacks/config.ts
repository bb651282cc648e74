import { z } from "zod";
import { checkCluster } from "../components/common/clusterArgs";
import { isGiven, mergeKnown, setPending, type Known } from "../components/common/known";
import { likelyMeant, type Problems } from "../components/common/problems";
import { checkShape } from "../components/common/shape";
import { checkCorporateProxy, corporateProxySchema } from "../components/corporate/corporateProxyArgs";
import type { LoadPolicyOptions } from "../components/corporate/rules/policy";
import { checkWorkloadEgress, workloadEgressSchema } from "../components/workload/workloadEgressArgs";

const componentName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,62}$/,
    "is not a name. Use up to 63 letters, digits, dots, hyphens and underscores.",
  );

export const corporateConfigSchema = corporateProxySchema.extend({
  side: z.literal("corporate"),
  name: componentName.optional(),
});

export const workloadConfigSchema = workloadEgressSchema.extend({
  side: z.literal("workload"),
  name: componentName.optional(),
  corporateStack: z
    .string()
    .regex(
      /^[\w.-]+(\/[\w.-]+){0,2}$/,
      "is not a stack's name. Write it like organization/aks-private-egress/corporate.",
    )
    .optional(),
});

export type CorporateConfig = z.infer<typeof corporateConfigSchema>;
export type WorkloadConfig = z.infer<typeof workloadConfigSchema>;

export const configSchemas = { corporate: corporateConfigSchema, workload: workloadConfigSchema };

/** The values that are secrets wherever they come from. `*` stands for any key. */
export const secretConfigPaths = [
  "cluster.kubeconfig",
  "consumers.*.password",
  "consumers.*.previousPassword",
  "proxy.tls.privateKey",
  "proxy.parent.password",
  "credentials.password",
];

/** All checks of a stack's config that need neither Azure nor the cluster. It takes malformed parts out of `config`. */
export function checkStackConfig(
  config: Record<string, unknown>,
  all: Problems,
  options?: LoadPolicyOptions,
): void {
  const problems = all.waiving(Array.isArray(config.waive) ? config.waive.map(String) : []);
  if (config.side === "corporate") {
    const values = checkShape(corporateConfigSchema, config, problems);
    checkCluster(values, false, problems);
    checkCorporateProxy(values, problems, options);
  } else if (config.side === "workload") {
    const values = checkShape(workloadConfigSchema, config, problems);
    checkCluster(values, false, problems);
    checkWorkloadEgress(withReferencedHandoff(values, problems), problems);
  } else {
    reportSide(config, problems);
  }
}

function withReferencedHandoff(config: Known<WorkloadConfig>, problems: Problems): Known<WorkloadConfig> {
  if (!isGiven(config, "corporateStack")) return config;
  for (const key of ["handoff", "alias", "privateLinkServiceId"] as const) {
    if (!isGiven(config, key)) continue;
    problems.error([key], config[key], "names the proxy, and so does corporateStack. Keep one of them.");
  }
  const values = mergeKnown(config, {
    handoff: undefined,
    alias: undefined,
    privateLinkServiceId: undefined,
  });
  setPending(values, "handoff");
  return values;
}

function reportSide(config: Record<string, unknown>, problems: Problems): void {
  const fix = 'Set it to "corporate" or "workload".';
  if (config.side !== undefined) return problems.error(["side"], config.side, `is not a side. ${fix}`);
  const misspelt = likelyMeant("side", Object.keys(config));
  if (misspelt !== undefined) problems.error([misspelt], undefined, 'is not a setting. Did you mean "side"?');
  else problems.error(["side"], undefined, `is required. ${fix} The examples folder has a config for each.`);
}
